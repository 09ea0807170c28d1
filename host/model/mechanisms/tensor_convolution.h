/* Aggregation on a uniform tensor grid, as a convolution. The kernel is tabulated only for the
 * kinds of cell that it can tell apart: one of size alone has a kind for each distinct volume. */
#pragma once
#include "model/lowering/scope.h"

Expr aggregation_by_convolution(Scope *scope, size_t compartment);
