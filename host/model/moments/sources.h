/* Where particles come from on a high-order grid: starts, feeds, nuclei and fragments. These are
 * members of its Discretisation. */
#pragma once
#include "model/lowering/discretisation.h"

Expr projected_shares(Scope *scope, const BoundGrid *bound, const Distribution *distribution,
                      Expr like, Expr *overflow);
Expr projected_nuclei(Scope *scope, size_t compartment);
void project_breakage(Scope *scope, const BoundGrid *bound, Fragmentation *result);
