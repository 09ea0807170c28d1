/* Distributions that were solved on one grid, in the classes of another. */
#pragma once
#include "problem/shape.h"

/* For `count` sets of all the populations. It keeps their volume: what lies beyond the grid of `to`
 * joins its outermost classes. */
void reclassify(const DistributionShape *from, const double *volumes, size_t count,
                const DistributionShape *to, double *result);
