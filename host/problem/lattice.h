/* Axes whose pivots are evenly spaced. */
#pragma once
#include "problem/shape.h"

#include <stdbool.h>

bool axis_is_even(const Axis *axis);

/* Whether pivot i is (i + shift) times one step, so that sums of pivots are pivots. */
bool axis_is_lattice(const Axis *axis, size_t *shift);
bool axes_are_lattices(const Axis *axes, size_t count);
