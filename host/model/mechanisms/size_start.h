/* Puts a start or a feed onto a one-dimensional grid. */
#pragma once
#include "model/lowering/bound_grid.h"
#include "model/lowering/scope.h"

Expr shares_between_edges(Scope *scope, const BoundGrid *bound, const Distribution *distribution,
                          Expr like, Expr *overflow);
