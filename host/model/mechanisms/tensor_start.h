/* Puts a size distribution of one composition onto a tensor grid. Its particles lie on a ray from
 * the origin; it is cut into thin slices, and each is shared multilinearly. */
#pragma once
#include "model/lowering/bound_grid.h"
#include "model/lowering/scope.h"

Expr tensor_shares(Scope *scope, const BoundGrid *bound, const Distribution *distribution,
                   Expr like, Expr *overflow);
