/* Functions that are constant between borders, as a loop over a table. As scalar code, a measured
 * schedule of a few hundred rows would take minutes to compile. */
#pragma once
#include "expr/graph.h"

enum { FEWEST_STAIRS = 16 };

/* values[i] where x lies from borders[i] up to borders[i + 1]. The arrays are copied. */
Expr expr_staircase(Graph *graph, Expr x, const double *borders, const double *values,
                    size_t count);

/* Replaces each large tree of choices `x < number` among numbers. */
void expr_find_staircases(Graph *graph, Expr *roots, size_t count);
