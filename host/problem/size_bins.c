#include "problem/size_bins.h"

#include "problem/lattice.h"

#include <math.h>
#include <stdlib.h>

static const double SAME_VOLUME = 1e-9;

typedef struct {
  double volume;
  size_t cell;
} Sized;

static int by_volume(const void *a, const void *b) {
  double first = ((const Sized *)a)->volume, second = ((const Sized *)b)->volume;
  return (first > second) - (first < second);
}

/* Both fill in the bins' edges as volumes, and return their count. */
static size_t bin_by_step(const Sized *cells, size_t count, double step, int32_t *bin_of,
                          double *edges) {
  size_t bins = 0;
  for (size_t i = 0; i < count; i++) {
    double steps = floor(cells[i].volume / step + 0.5 + SAME_VOLUME);
    double low = (steps - 0.5) * step, high = (steps + 0.5) * step;
    if (!i) edges[0] = low;
    /* One empty bin stands for a run of them. */
    if (low > edges[bins] + step / 2) edges[++bins] = low;
    if (high > edges[bins] + step / 2) edges[++bins] = high;
    bin_of[cells[i].cell] = (int32_t)bins - 1;
  }
  return bins;
}

static size_t bin_by_value(const Sized *cells, size_t count, int32_t *bin_of, double *edges) {
  size_t bin = 0;
  double first = cells[0].volume, last = first;
  for (size_t i = 0; i < count; i++) {
    if (cells[i].volume > last * (1 + SAME_VOLUME)) {
      edges[++bin] = sqrt(last * cells[i].volume);
      last = cells[i].volume;
    }
    bin_of[cells[i].cell] = (int32_t)bin;
  }
  edges[0] = first * first / edges[1];
  edges[bin + 1] = last * last / edges[bin];
  return bin + 1;
}

SizeBins size_bins(const ClassGrid *grid, Arena *arena) {
  size_t count = grid->class_count;
  Sized *cells = allocate(count, sizeof *cells);
  for (size_t i = 0; i < count; i++) cells[i] = (Sized){grid->volumes[i], i};
  qsort(cells, count, sizeof *cells, by_volume);
  int32_t *bin_of = arena_allocate(arena, count, sizeof *bin_of);
  double *edges = arena_allocate(arena, 2 * count + 1, sizeof *edges), step = INFINITY;
  for (size_t axis = 0; axis < grid->axis_count; axis++)
    step = fmin(step, grid->axes[axis].pivots[1] - grid->axes[axis].pivots[0]);
  size_t bins = axes_are_lattices(grid->axes, grid->axis_count)
                    ? bin_by_step(cells, count, step, bin_of, edges)
                    : bin_by_value(cells, count, bin_of, edges);
  release(cells);
  const double *v = grid->volumes, *d = grid->diameters;
  double power = log(d[count - 1] / d[0]) / log(v[count - 1] / v[0]);
  for (size_t i = 0; i <= bins; i++) edges[i] = d[0] * pow(edges[i] / v[0], power);
  return (SizeBins){bins, bin_of, edges};
}
