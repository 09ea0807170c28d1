/* A smaller design of the same kind, over the same ranges. */
#pragma once
#include "sampling/design.h"

/* Takes fewer samples, and then fewer levels of each axis, until at most `most` instances are left
 * or the analysis could spare no more. What it changes lies in the arena. */
void design_shorten(Design *design, double most, Arena *arena);
