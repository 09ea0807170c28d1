/* Diffusion along the size axis, on any grid of sizes. Both ends are closed. */
#pragma once
#include "model/lowering/scope.h"

/* The rate of change of volume in each class. */
Expr dispersion_rate(Scope *scope, size_t compartment);
