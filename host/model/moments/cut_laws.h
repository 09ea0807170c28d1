/* Laws of size that jump or bend, on a high-order grid. Their values at the pivots would move each
 * jump to the nearest edge. These are members of its Discretisation. */
#pragma once
#include "model/lowering/discretisation.h"

Expr integral_with_cuts(Scope *scope, size_t population, Law law, Expr amounts);
Expr rate_with_cuts(Scope *scope, size_t population, Law law);
