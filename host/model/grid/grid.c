#include "model/grid/grid.h"

#include "base/limits.h"

#include <math.h>

double grid_volume(const Grid *grid, double diameter) {
  return grid->shape_factor * pow(diameter, grid->shape_power);
}

double grid_diameter(const Grid *grid, double volume) {
  double cube = volume / grid->shape_factor;
  return grid->shape_power == 3 ? cbrt(cube) : pow(cube, 1 / grid->shape_power);
}

void grid_set_sizes(Grid *grid, const double *pivots, const double *edges, size_t count,
                    Arena *arena) {
  double *volumes = arena_allocate(arena, count, sizeof *volumes);
  for (size_t i = 0; i < count; i++) volumes[i] = grid_volume(grid, pivots[i]);
  grid->axes[0] = (Axis){"d", "m", count, pivots, edges};
  grid->axis_count = 1;
  grid->count = count;
  grid->volumes = volumes;
  grid->diameters = pivots;
}

/* The diameter at a fractional index into `sizes`, extrapolating beyond their ends. */
static double size_at(const Grid *grid, const double *sizes, size_t count, double index) {
  size_t below = (size_t)fmin(fmax(floor(index), 0), (double)count - 2);
  double low = sizes[below], high = sizes[below + 1], share = index - (double)below;
  if (grid->spacing == SPACING_LOGARITHM && low > 0) return low * pow(high / low, share);
  if (grid->spacing != SPACING_VOLUME) return low + share * (high - low);
  return grid_diameter(grid,
                       (1 - share) * grid_volume(grid, low) + share * grid_volume(grid, high));
}

bool grid_refine(Grid *grid, size_t factor, Arena *arena, Error *error) {
  if (!grid->count) return fail_input(error, "the model has no grid");
  if (grid->exact) return fail_input(error, "the grid's classes are the particles' exact sizes");
  /* Whichever the user gave, pivots or edges, stay on the finer grid. */
  const double *given = grid->by_edges ? grid->axes[0].edges : grid->diameters;
  size_t known = grid->count + grid->by_edges, count = (known - 1) * factor + !grid->by_edges;
  if (!limit_check(LIMIT_CLASSES, (double)count, error)) return false;
  double *pivots = arena_allocate(arena, 2 * count + 1, sizeof *pivots), *edges = pivots + count;
  for (size_t i = 0; i <= count; i++) {
    double edge = (double)i - (grid->by_edges ? 0 : 0.5);
    edges[i] = size_at(grid, given, known, edge / (double)factor);
    if (i < count) pivots[i] = size_at(grid, given, known, (edge + 0.5) / (double)factor);
  }
  grid_set_sizes(grid, pivots, edges, count, arena);
  return true;
}
