#include "model/grid/tensor_grid.h"

#include "base/limits.h"
#include "base/os.h"
#include "problem/lattice.h"

#include <math.h>

/* The integrator's stages, the saved state and the rates' work arrays, in double precision. */
static const double BYTES_PER_CELL = 16 * sizeof(double);

void tensor_grid_fill(Grid *grid, Arena *arena) {
  grid->kind = &TENSOR_GRID;
  grid_set_volumes(grid, arena);
  double *diameters = arena_allocate(arena, grid->count, sizeof *diameters);
  for (size_t i = 0; i < grid->count; i++)
    diameters[i] = diameter_at_volume(&grid->law, grid->volumes[i]);
  grid->diameters = diameters;
}

bool tensor_grid_fits(double pivots, double compartments, Error *error) {
  double cells = pivots * compartments, needed = cells * BYTES_PER_CELL;
  double memory = os_memory_bytes();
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

static void refine_axis(Axis *axis, size_t factor, Arena *arena) {
  size_t count = (axis->count - 1) * factor + 1;
  double *pivots = arena_allocate(arena, count, sizeof *pivots);
  bool even = axis_is_even(axis);
  for (size_t i = 0; i + 1 < count; i++) {
    double low = axis->pivots[i / factor], high = axis->pivots[i / factor + 1];
    double share = (double)(i % factor) / (double)factor;
    pivots[i] = even || low == 0 ? low + share * (high - low) : low * pow(high / low, share);
  }
  pivots[count - 1] = axis->pivots[axis->count - 1];
  axis->pivots = pivots;
  axis->count = count;
}

static bool refine(Grid *grid, size_t factor, Arena *arena, Error *error) {
  for (size_t axis = 0; axis < grid->axis_count; axis++)
    refine_axis(&grid->axes[axis], factor, arena);
  if (!tensor_grid_fits((double)cell_count(grid), 1, error)) return false;
  tensor_grid_fill(grid, arena);
  return true;
}

static void describe_class(const Grid *grid, size_t class, Text *text) {
  for (size_t axis = 0; axis < grid->axis_count; axis++)
    text_printf(text, "%s%s = %.4g", axis ? ", " : "the pivot (", grid->axes[axis].name,
                component_of(grid, class, axis));
  text_printf(text, " %s)", grid->axes[0].unit);
}

const GridKind TENSOR_GRID = {.refine = refine, .describe_class = describe_class};
