#include "analysis/curve.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int by_size(const void *a, const void *b) {
  double first = *(const double *)a, second = *(const double *)b;
  return (first > second) - (first < second);
}

static void bin_by_diameter(Curve *curve) {
  const DistributionShape *shape = curve->shape;
  double *sizes = duplicate(shape->diameters, shape->class_count, sizeof *sizes);
  qsort(sizes, shape->class_count, sizeof *sizes, by_size);
  size_t count = 0;
  for (size_t i = 0; i < shape->class_count; i++)
    if (sizes[i] > (count ? sizes[count - 1] * (1 + 1e-9) : 0)) sizes[count++] = sizes[i];
  for (size_t i = 1; i < count; i++) curve->edges[i] = sqrt(sizes[i - 1] * sizes[i]);
  curve->edges[0] = count > 1 ? sizes[0] * sizes[0] / curve->edges[1] : sizes[0] / 1.01;
  curve->edges[count] = sizes[count - 1] * sizes[count - 1] / curve->edges[count - 1];
  curve->count = count;
  free(sizes);
}

Curve curve_for(const DistributionShape *shape, Arena *arena) {
  size_t classes = shape->class_count;
  Curve curve = {.shape = shape,
                 .count = classes,
                 .bin_of = arena_allocate(arena, classes, sizeof(size_t)),
                 .edges = arena_allocate(arena, classes + 1, sizeof(double)),
                 .volume = arena_allocate(arena, classes + 1, sizeof(double)),
                 .number = arena_allocate(arena, classes + 1, sizeof(double))};
  const double *edges = shape->axes[0].edges;
  if (edges)
    memcpy(curve.edges, edges, (classes + 1) * sizeof *edges);
  else
    bin_by_diameter(&curve);
  for (size_t i = 0; i < classes; i++)
    curve.bin_of[i] = edges ? i : curve_place(&curve, shape->diameters[i]).bin;
  return curve;
}

CurvePlace curve_place(const Curve *curve, double size) {
  size_t bin = 0;
  for (size_t end = curve->count; end - bin > 1;) {
    size_t middle = (bin + end) / 2;
    if (curve->edges[middle] <= size)
      bin = middle;
    else
      end = middle;
  }
  double lower = curve->edges[bin], upper = curve->edges[bin + 1];
  double share = lower > 0 ? log(size / lower) / log(upper / lower) : size / upper;
  return (CurvePlace){bin, fmin(fmax(share, 0), 1)};
}

void curve_load(Curve *curve, const double *volumes) {
  memset(curve->volume, 0, (curve->count + 1) * sizeof *curve->volume);
  memset(curve->number, 0, (curve->count + 1) * sizeof *curve->number);
  for (size_t i = 0; i < curve->shape->class_count; i++) {
    curve->volume[curve->bin_of[i] + 1] += volumes[i];
    if (curve->shape->volumes[i] > 0)
      curve->number[curve->bin_of[i] + 1] += volumes[i] / curve->shape->volumes[i];
  }
  for (size_t edge = 1; edge <= curve->count; edge++) {
    curve->volume[edge] += curve->volume[edge - 1];
    curve->number[edge] += curve->number[edge - 1];
  }
}

static double below(const double *cumulative, CurvePlace place) {
  return cumulative[place.bin] * (1 - place.share) + cumulative[place.bin + 1] * place.share;
}

double curve_volume_share(const Curve *curve, CurvePlace from, CurvePlace to) {
  return (below(curve->volume, to) - below(curve->volume, from)) / curve->volume[curve->count];
}

double curve_number(const Curve *curve, CurvePlace from, CurvePlace to) {
  return below(curve->number, to) - below(curve->number, from);
}
