/* Spares the device most of the costly functions in a law's tables. */
#pragma once
#include "expr/graph.h"

/* Replaces the roots by cheaper expressions whose values differ only by rounding. */
void expr_economise(Graph *graph, Expr *roots, size_t count);
