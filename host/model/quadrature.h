/* Integrals of recorded laws. */
#pragma once
#include "expr/walk.h"

/* The i-th of `count` Gauss-Legendre points on [0, 1], and its weight. */
double gauss_point(size_t i, size_t count, double *weight);

/* The differences whose signs choose the branches of `law` as the leaf `trial` changes. The law may
 * jump or bend where one of them is zero. */
ExprList branch_borders(Graph *graph, Expr law, Expr trial);

/* `e` with the leaf `trial` replaced by `value`. */
Expr at_trial(Graph *graph, Expr e, Expr trial, Expr value);

/* Where `border` changes sign between low and high; one of the two where it does not. */
Expr border_crossing(Graph *graph, Expr border, Expr trial, Expr low, Expr high);
