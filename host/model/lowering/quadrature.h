/* Integrals of recorded laws. */
#pragma once
#include "model/lowering/lowering.h"

/* A law of the leaf `trial`, between two vectors of its positive values. */
typedef struct {
  Expr law, trial, low, high;
  const char *label;
  bool any_scale; /* or else the law is a fraction, and errors count against 1 */
} Integrand;

/* For each power, the law's integral over trial^power, divided by the same integral of 1. The
 * interval is cut where the law changes branch, so jumps and bends cost no accuracy. */
void means_over_powers(Lowering *lowering, Integrand integrand, const double *powers, size_t count,
                       Expr *means);

enum { MOST_MOMENTS = 6 };

/* Likewise, the means of the law times each Legendre polynomial of the position between the ends.
 * Returns how many it gives: `most`, or at least 4 where the law is smooth. */
size_t legendre_moments(Lowering *lowering, Integrand integrand, size_t most, Expr *moments);

/* The first `count` Legendre polynomials of a position between 0 and 1. */
void legendre_of(Graph *graph, Expr position, size_t count, Expr *values);

/* Whether the law may jump as the trial changes; or bend, as at a minimum. */
bool has_branches(Graph *graph, Integrand integrand, bool with_bends);

/* The two ends, and between them in order the places at which the law changes branch. */
ExprList cuts_between(Lowering *lowering, Integrand integrand);

Expr at_trial(Graph *graph, Expr e, Expr trial, Expr value);
