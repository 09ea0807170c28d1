/* Growth and dissolution on a one-dimensional grid: finite volumes, upwind, with Koren's limiter.
 */
#pragma once
#include "model/lowering/scope.h"

Expr growth_rate(Scope *scope, size_t compartment);
