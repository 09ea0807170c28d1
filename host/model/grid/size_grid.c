#include "model/grid/size_grid.h"

#include "base/limits.h"

#include <math.h>

void size_grid_fill(Grid *grid, const double *pivots, const double *edges, size_t count,
                    Arena *arena) {
  grid->kind = &SIZE_GRID;
  grid->axes[0] = (Axis){"d", "m", count, pivots, edges};
  grid->axis_count = 1;
  grid->diameters = pivots;
  grid_set_volumes(grid, arena);
}

bool size_grid_span(Grid *grid, double low, double high, size_t count, Arena *arena, Error *error) {
  if (!(low > 0 && high > low && isfinite(high)) || count < 2)
    return fail_input(error, "no grid of %zu classes spans %g to %g m", count, low, high);
  if (!limit_check(LIMIT_CLASSES, (double)count, error)) return false;
  double *pivots = arena_allocate(arena, 2 * count + 1, sizeof *pivots), *edges = pivots + count;
  for (size_t i = 0; i <= count; i++) {
    edges[i] = low * pow(high / low, (double)i / (double)count);
    if (i < count) pivots[i] = low * pow(high / low, ((double)i + 0.5) / (double)count);
  }
  *grid = (Grid){.law = grid->law, .spacing = SPACING_LOGARITHM, .by_edges = true};
  size_grid_fill(grid, pivots, edges, count, arena);
  return true;
}

/* The diameter at a fractional index into `sizes`, extrapolating beyond their ends. */
static double size_at(const Grid *grid, const double *sizes, size_t count, double index) {
  size_t below = (size_t)fmin(fmax(floor(index), 0), (double)count - 2);
  double low = sizes[below], high = sizes[below + 1], share = index - (double)below;
  if (grid->spacing == SPACING_LOGARITHM && low > 0) return low * pow(high / low, share);
  if (grid->spacing != SPACING_VOLUME) return low + share * (high - low);
  return diameter_at_volume(&grid->law, (1 - share) * volume_at_diameter(&grid->law, low) +
                                            share * volume_at_diameter(&grid->law, high));
}

static bool refine(Grid *grid, size_t factor, Arena *arena, Error *error) {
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
  size_grid_fill(grid, pivots, edges, count, arena);
  return true;
}

static void describe_class(const Grid *grid, size_t class, Text *text) {
  text_printf(text, "class %zu (d = %.4g m)", class + 1, grid->diameters[class]);
}

static void map_from(const Grid *to, const Grid *from, MatrixDraft *shares) {
  const Axis by_volume = {.count = to->count, .pivots = to->volumes};
  const double *v = to->volumes;
  for (size_t i = 0; i < from->count; i++) {
    double volume = from->volumes[i];
    if (volume <= v[0] || volume >= v[to->count - 1]) {
      matrix_add(shares, volume <= v[0] ? 0 : to->count - 1, i, 0, 1);
      continue;
    }
    size_t below = pivot_below(&by_volume, volume);
    double number_above = (volume - v[below]) / (v[below + 1] - v[below]);
    double volume_above = number_above * v[below + 1] / volume;
    matrix_add(shares, below, i, 0, 1 - volume_above);
    matrix_add(shares, below + 1, i, 0, volume_above);
  }
}

const GridKind SIZE_GRID = {refine, describe_class, map_from};
