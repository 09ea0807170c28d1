/* Breakage on a one-dimensional grid: the share of a parent's volume that each smaller class gets.
 */
#pragma once
#include "model/lowering/discretisation.h"

void share_among_smaller(Scope *scope, const BoundGrid *bound, Fragmentation *result);

/* Entries run over each parent's smaller classes. */
const Pattern *upper_triangle(Lowering *lowering, const BoundGrid *bound);
