/* The standard figures of a size distribution. Those of an empty one are not a number. */
#pragma once
#include "model/lowering/bound_grid.h"

Expr statistic_of(Lowering *lowering, const BoundGrid *bound, Expr amounts, Statistic statistic);
