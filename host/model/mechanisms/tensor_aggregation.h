/* Aggregation on any tensor grid, from a list of the pairs whose product stays on it. The product
 * is shared multilinearly, which keeps the number of particles and every component. */
#pragma once
#include "model/lowering/scope.h"

Expr aggregation_by_pairs(Scope *scope, size_t compartment);
