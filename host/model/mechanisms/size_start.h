/* Puts a start or a feed onto a one-dimensional grid. */
#pragma once
#include "model/lowering/bound_grid.h"
#include "model/lowering/scope.h"

Expr shares_between_edges(Scope *scope, const BoundGrid *bound, const Distribution *distribution,
                          Expr like, Expr *overflow);

/* Of a distribution that lies largely beyond the grid. */
void warn_of_tails(Scope *scope, const BoundGrid *bound, Law cumulative);
