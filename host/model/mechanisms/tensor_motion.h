/* Motion along the axes of a tensor grid: first-order upwind, at the speed of the pivot being left.
 * It keeps the number of particles, and changes each component's total at exactly the given rate.
 * Both ends of an axis are closed. */
#pragma once
#include "model/lowering/discretisation.h"

Motion motion_of(Scope *scope, size_t compartment);
