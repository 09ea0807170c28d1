/* The standard figures of a size distribution. Those of an empty one are not a number. */
#pragma once
#include "model/lowering/bound_grid.h"

Expr statistic_of(Lowering *lowering, const BoundGrid *bound, Expr amounts, Statistic statistic);

/* A percentile of bins whose volume is even in the logarithm between the diameters `edges`. */
Expr percentile_between_edges(Graph *graph, Expr amounts, Expr edges, double share);
