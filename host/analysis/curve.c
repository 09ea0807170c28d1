#include "analysis/curve.h"

#include "problem/size_bins.h"

#include <math.h>
#include <string.h>

Curve curve_for(const DistributionShape *shape, Arena *arena) {
  SizeBins bins = {shape->grid.class_count, NULL, shape->grid.axes[0].edges};
  if (!bins.edges) bins = size_bins(&shape->grid, arena);
  Curve curve = {.shape = shape,
                 .count = bins.count,
                 .bin_of = arena_allocate(arena, shape->grid.class_count, sizeof(size_t)),
                 .edges = bins.edges,
                 .volume = arena_allocate(arena, bins.count + 1, sizeof(double)),
                 .number = arena_allocate(arena, bins.count + 1, sizeof(double))};
  for (size_t i = 0; i < shape->grid.class_count; i++)
    curve.bin_of[i] = bins.bin_of ? (size_t)bins.bin_of[i] : i;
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
  for (size_t i = 0; i < curve->shape->grid.class_count; i++) {
    curve->volume[curve->bin_of[i] + 1] += volumes[i];
    if (curve->shape->grid.volumes[i] > 0)
      curve->number[curve->bin_of[i] + 1] += volumes[i] / curve->shape->grid.volumes[i];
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
