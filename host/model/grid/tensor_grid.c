#include "model/grid/tensor_grid.h"

#include "base/limits.h"

#include <math.h>
#include <unistd.h>

/* The integrator's stages, the saved state and the rates' work arrays, in double precision. */
static const double BYTES_PER_CELL = 16 * sizeof(double);
static const double ROUNDING = 1e-12;

size_t axis_stride(const Grid *grid, size_t axis) {
  size_t stride = 1;
  for (size_t later = axis + 1; later < grid->axis_count; later++)
    stride *= grid->axes[later].count;
  return stride;
}

static void fill_sizes(Grid *grid, Arena *arena) {
  double *volumes = arena_allocate(arena, grid->count, sizeof *volumes);
  double *diameters = arena_allocate(arena, grid->count, sizeof *diameters);
  for (size_t i = 0; i < grid->count; i++) {
    for (size_t axis = 0; axis < grid->axis_count; axis++)
      volumes[i] += component_of(grid, i, axis);
    diameters[i] = grid_diameter(grid, volumes[i]);
  }
  grid->volumes = volumes;
  grid->diameters = diameters;
}

void tensor_grid_fill(Grid *grid, Arena *arena) {
  grid->count = cell_count(grid);
  fill_sizes(grid, arena);
}

Grid tensor_grid_pruned(const Grid *whole, const bool *kept, Arena *arena) {
  Grid grid = *whole;
  int32_t *cells = arena_allocate(arena, whole->count, sizeof *cells);
  int32_t *classes = arena_allocate(arena, whole->count, sizeof *classes);
  grid.count = 0;
  for (size_t cell = 0; cell < whole->count; cell++) {
    classes[cell] = kept[cell] ? (int32_t)grid.count : -1;
    if (kept[cell]) cells[grid.count++] = (int32_t)cell;
  }
  grid.cells = cells;
  grid.classes = classes;
  fill_sizes(&grid, arena);
  return grid;
}

bool tensor_grid_fits(double pivots, double compartments, Error *error) {
  double cells = pivots * compartments, needed = cells * BYTES_PER_CELL;
  double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  if (needed > memory || cells > INT32_MAX / 16)
    error_set(error, ERROR_INPUT, "that is more than this machine, with %.3g GB, can solve",
              memory / 1e9);
  else if (limit_check(LIMIT_CELLS, cells, error))
    return true;
  return fail_input(error,
                    "a grid of %.0f pivots%s needs about %.4g GB of memory for one instance; use "
                    "fewer classes along its axes%s (%s)",
                    pivots, compartments > 1 ? " in each compartment" : "", needed / 1e9,
                    compartments > 1 ? ", or fewer compartments" : "", error->message);
}

size_t pivot_below(const Axis *axis, double volume) {
  size_t below = 0;
  for (size_t above = axis->count - 1; above - below > 1;) {
    size_t middle = (below + above) / 2;
    *(axis->pivots[middle] <= volume ? &below : &above) = middle;
  }
  return below;
}

static bool is_even(const Axis *axis, double first, double step) {
  for (size_t i = 0; i < axis->count; i++)
    if (fabs(axis->pivots[i] - first - (double)i * step) > ROUNDING * axis->pivots[i]) return false;
  return true;
}

static double mean_step(const Axis *axis) {
  return (axis->pivots[axis->count - 1] - axis->pivots[0]) / (double)(axis->count - 1);
}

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

static void refine_axis(Axis *axis, size_t factor, Arena *arena) {
  size_t count = (axis->count - 1) * factor + 1;
  double *pivots = arena_allocate(arena, count, sizeof *pivots);
  bool even = is_even(axis, axis->pivots[0], mean_step(axis));
  for (size_t i = 0; i + 1 < count; i++) {
    double low = axis->pivots[i / factor], high = axis->pivots[i / factor + 1];
    double share = (double)(i % factor) / (double)factor;
    pivots[i] = even || low == 0 ? low + share * (high - low) : low * pow(high / low, share);
  }
  pivots[count - 1] = axis->pivots[axis->count - 1];
  axis->pivots = pivots;
  axis->count = count;
}

bool tensor_grid_refine(Grid *grid, size_t factor, Arena *arena, Error *error) {
  for (size_t axis = 0; axis < grid->axis_count; axis++)
    refine_axis(&grid->axes[axis], factor, arena);
  if (!tensor_grid_fits((double)cell_count(grid), 1, error)) return false;
  tensor_grid_fill(grid, arena);
  return true;
}
