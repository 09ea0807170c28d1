#include "run/reclassify.h"

#include "problem/curve.h"

#include <math.h>
#include <string.h>

/* One population's share of the work. */
typedef struct {
  const ClassGrid *from, *to;
  const double *volumes;
  double *result;
  size_t count, from_stride, to_stride;
} Reclassing;

static void read_off_curve(Reclassing job, Arena *arena) {
  DistributionShape shape = {.population_count = 1, .grid = *job.from};
  Curve curve = curve_for(&shape, arena);
  size_t classes = job.to->class_count;
  CurvePlace *places = arena_allocate(arena, classes + 1, sizeof *places);
  for (size_t edge = 1; edge < classes; edge++)
    places[edge] = curve_place(&curve, job.to->axes[0].edges[edge]);
  places[classes] = (CurvePlace){curve.count - 1, 1};
  for (size_t row = 0; row < job.count; row++) {
    curve_load(&curve, job.volumes + row * job.from_stride);
    double total = curve.volume[curve.count];
    for (size_t i = 0; i < classes; i++)
      job.result[row * job.to_stride + i] =
          total == 0 ? 0 : total * curve_volume_share(&curve, places[i], places[i + 1]);
  }
}

/* A tie goes upwards, as the cell at the origin can hold no volume. */
static size_t nearest_pivot(const Axis *axis, double value) {
  size_t nearest = 0;
  while (nearest + 1 < axis->count &&
         2 * value >= (1 - 1e-9) * (axis->pivots[nearest] + axis->pivots[nearest + 1]))
    nearest++;
  return nearest;
}

static void gather_cells(Reclassing job) {
  for (size_t row = 0; row < job.count; row++)
    memset(job.result + row * job.to_stride, 0, job.to->class_count * sizeof *job.result);
  for (size_t cell = 0; cell < job.from->class_count; cell++) {
    size_t target = 0, stride = 1, rest = cell;
    for (size_t axis = job.from->axis_count; axis-- > 0;) {
      const Axis *fine = &job.from->axes[axis], *coarse = &job.to->axes[axis];
      target += stride * nearest_pivot(coarse, fine->pivots[rest % fine->count]);
      stride *= coarse->count;
      rest /= fine->count;
    }
    for (size_t row = 0; row < job.count; row++)
      job.result[row * job.to_stride + target] += job.volumes[row * job.from_stride + cell];
  }
}

static bool have_same_classes(const ClassGrid *a, const ClassGrid *b) {
  size_t same = 0;
  while (same < a->class_count && same < b->class_count && a->volumes[same] == b->volumes[same])
    same++;
  return same == a->class_count && same == b->class_count;
}

void reclassify(const DistributionShape *from, const double *volumes, size_t count,
                const DistributionShape *to, double *result) {
  Arena arena = {0};
  for (size_t population = 0; population < to->population_count; population++) {
    Reclassing job = {.from = shape_grid(from, population),
                      .to = shape_grid(to, population),
                      .volumes = volumes + shape_offset(from, population),
                      .result = result + shape_offset(to, population),
                      .count = count,
                      .from_stride = shape_offset(from, from->population_count),
                      .to_stride = shape_offset(to, to->population_count)};
    if (job.to->axes[0].edges && !have_same_classes(job.from, job.to))
      read_off_curve(job, &arena);
    else
      gather_cells(job);
  }
  arena_free(&arena);
}
