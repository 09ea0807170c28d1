/* Aggregation on a one-dimensional grid. */
#pragma once
#include "model/lowering/scope.h"

Expr aggregation_rate(Scope *scope, size_t compartment);
