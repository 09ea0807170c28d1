/* Where nuclei enter: the volume that each class gains per particle born. */
#pragma once
#include "model/lowering/scope.h"

Expr nuclei_in_first_class(Scope *scope, size_t compartment);
/* On a grid of sizes. Two pivots share a nucleus so as to keep its number and volume. Below the
 * first it keeps its number, and above the last its volume. */
Expr nuclei_between_pivots(Scope *scope, size_t compartment);
