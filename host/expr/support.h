/* Which elements of a state can ever differ from zero, whatever the varied parameters. */
#pragma once
#include "expr/graph.h"

/* Every state vector holds `length` elements, and gains only what the `sources` give it. Returns a
 * flag for each element; release it. */
bool *expr_support(const Graph *graph, const Expr *sources, size_t count, size_t length);
