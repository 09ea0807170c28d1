#include "problem/lattice.h"

#include <math.h>

static const double ROUNDING = 1e-12;

static bool is_even(const Axis *axis, double first, double step) {
  for (size_t i = 0; i < axis->count; i++)
    if (fabs(axis->pivots[i] - first - (double)i * step) > ROUNDING * axis->pivots[i]) return false;
  return true;
}

static double mean_step(const Axis *axis) {
  return (axis->pivots[axis->count - 1] - axis->pivots[0]) / (double)(axis->count - 1);
}

bool axis_is_even(const Axis *axis) { return is_even(axis, axis->pivots[0], mean_step(axis)); }

bool axis_is_lattice(const Axis *axis, size_t *shift) {
  double step = mean_step(axis), steps = round(axis->pivots[0] / step);
  *shift = (size_t)steps;
  return is_even(axis, steps * step, step);
}

bool axes_are_lattices(const Axis *axes, size_t count) {
  size_t shift = 0;
  for (size_t axis = 0; axis < count; axis++)
    if (!axis_is_lattice(&axes[axis], &shift)) return false;
  return true;
}
