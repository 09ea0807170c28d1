#include "problem/curve.h"

#include "base/polynomials.h"
#include "problem/size_bins.h"

#include <math.h>
#include <string.h>

enum { SLOPE_POINTS = 7, NUMBER_POINTS = 3 };

static double place_of(const Curve *curve, size_t edge) {
  return log(curve->edges[edge] + curve->shape->grid.offset);
}

static size_t slope_points(const Curve *curve) {
  return curve->count < SLOPE_POINTS ? curve->count + 1 : SLOPE_POINTS;
}

static size_t first_slope_point(const Curve *curve, size_t edge) {
  size_t first = edge > SLOPE_POINTS / 2 ? edge - SLOPE_POINTS / 2 : 0;
  size_t last_first = curve->count + 1 - slope_points(curve);
  return first < last_first ? first : last_first;
}

static const double *slope_weights(const Curve *curve, Arena *arena) {
  double *weights = arena_allocate(arena, curve->count + 1, SLOPE_POINTS * sizeof *weights);
  for (size_t edge = 0; edge <= curve->count; edge++) {
    size_t first = first_slope_point(curve, edge);
    double places[SLOPE_POINTS];
    for (size_t i = 0; i < slope_points(curve); i++) places[i] = place_of(curve, first + i);
    lagrange_slopes(places, slope_points(curve), edge - first, weights + edge * SLOPE_POINTS);
  }
  return weights;
}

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
  if (shape->grid.is_smooth) curve.slopes = slope_weights(&curve, arena);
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
  double offset = curve->slopes ? curve->shape->grid.offset : 0;
  double lower = curve->edges[bin] + offset, upper = curve->edges[bin + 1] + offset;
  size += offset;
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

/* At one of the bin's edges, per unit of its share. Held where the cubic stays monotone. */
static double slope_at(const Curve *curve, size_t bin, size_t edge) {
  const double *volumes = curve->volume + first_slope_point(curve, edge);
  double slope = 0;
  for (size_t i = 0; i < slope_points(curve); i++)
    slope += curve->slopes[edge * SLOPE_POINTS + i] * (volumes[i] - curve->volume[edge]);
  slope *= place_of(curve, bin + 1) - place_of(curve, bin);
  return fmax(fmin(slope, 3 * (curve->volume[bin + 1] - curve->volume[bin])), 0);
}

/* How far Hermite's cubic through a bin lies above the straight line, or its slope above that. */
static double bulge(const Curve *curve, CurvePlace place, bool of_slope) {
  double held = curve->volume[place.bin + 1] - curve->volume[place.bin], u = place.share;
  double first = slope_at(curve, place.bin, place.bin) - held;
  double last = slope_at(curve, place.bin, place.bin + 1) - held;
  if (of_slope) return first * (1 - u) * (1 - 3 * u) + last * u * (3 * u - 2);
  return u * (1 - u) * (first * (1 - u) - last * u);
}

static double volume_below(const Curve *curve, CurvePlace place) {
  return below(curve->volume, place) + (curve->slopes ? bulge(curve, place, false) : 0);
}

double curve_volume_share(const Curve *curve, CurvePlace from, CurvePlace to) {
  return (volume_below(curve, to) - volume_below(curve, from)) / curve->volume[curve->count];
}

static double number_within(const Curve *curve, size_t bin, double from, double to) {
  const DistributionShape *shape = curve->shape;
  double power = log(shape->grid.volumes[1] / shape->grid.volumes[0]) /
                 log(shape->grid.diameters[1] / shape->grid.diameters[0]);
  double low = place_of(curve, bin), width = place_of(curve, bin + 1) - low, number = 0;
  for (size_t i = 0; from < to && i < NUMBER_POINTS; i++) {
    double weight = 0, share = from + (to - from) * gauss_point(i, NUMBER_POINTS, &weight);
    double size = exp(low + share * width) - shape->grid.offset;
    double density =
        curve->volume[bin + 1] - curve->volume[bin] + bulge(curve, (CurvePlace){bin, share}, true);
    number += weight * density /
              (shape->grid.volumes[bin] * pow(size / shape->grid.diameters[bin], power));
  }
  return number * (to - from);
}

double curve_number(const Curve *curve, CurvePlace from, CurvePlace to) {
  if (!curve->slopes) return below(curve->number, to) - below(curve->number, from);
  double number = 0;
  for (size_t bin = from.bin; bin <= to.bin; bin++)
    number +=
        number_within(curve, bin, bin == from.bin ? from.share : 0, bin == to.bin ? to.share : 1);
  return number;
}
