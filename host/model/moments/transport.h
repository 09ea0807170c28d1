#pragma once
#include "model/lowering/discretisation.h"

/* Growth and dissolution on a high-order grid. */
Expr transport_rate(Scope *scope, size_t compartment);
