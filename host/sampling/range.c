#include "sampling/range.h"

#include "sampling/normal.h"

#include <math.h>

const char *range_kind_name(RangeKind kind) {
  static const char *const names[RANGE_KIND_COUNT] = {"levels", "uniform",   "loguniform",
                                                      "normal", "lognormal", "triangular"};
  return names[kind];
}

static bool is_bell(const Range *range) {
  return range->kind == RANGE_NORMAL || range->kind == RANGE_LOGNORMAL;
}

bool range_is_logarithmic(const Range *range) {
  return range->kind == RANGE_LOGUNIFORM || range->kind == RANGE_LOGNORMAL;
}

/* The share of the whole bell, not cut at `low` and `high`, that lies below the value. */
static double bell_share(const Range *range, double value) {
  if (range->kind == RANGE_NORMAL) return normal_share((value - range->centre) / range->spread);
  return value > 0 ? normal_share(log(value / range->centre) / log(range->spread)) : 0;
}

/* The ends on the scale along which shares are even: for a bell, its shares below them. */
typedef struct {
  double low, high;
} EvenEnds;

static EvenEnds even_ends(const Range *range) {
  if (is_bell(range))
    return (EvenEnds){bell_share(range, range->low), bell_share(range, range->high)};
  if (range->kind == RANGE_LOGUNIFORM) return (EvenEnds){log(range->low), log(range->high)};
  return (EvenEnds){range->low, range->high};
}

static double bell_quantile(const Range *range, EvenEnds ends, double share) {
  double z = normal_quantile(ends.low + share * (ends.high - ends.low));
  if (range->kind == RANGE_NORMAL) return range->centre + z * range->spread;
  return range->centre * pow(range->spread, z);
}

static double triangle_quantile(const Range *range, double share) {
  double width = range->high - range->low, peak = (range->centre - range->low) / width;
  if (share < peak) return range->low + width * sqrt(share * peak);
  return range->high - width * sqrt((1 - share) * (1 - peak));
}

static double triangle_share(const Range *range, double value) {
  double width = range->high - range->low, peak = (range->centre - range->low) / width;
  double position = (value - range->low) / width;
  if (position < peak) return position * position / peak;
  return 1 - (1 - position) * (1 - position) / (1 - peak);
}

static inline double quantile(const Range *range, EvenEnds ends, double share) {
  if (share <= 0) return range->low;
  if (share >= 1) return range->high;
  double value = ends.low * (1 - share) + ends.high * share;
  if (is_bell(range))
    value = bell_quantile(range, ends, share);
  else if (range->kind == RANGE_TRIANGULAR)
    value = triangle_quantile(range, share);
  else if (range->kind == RANGE_LOGUNIFORM)
    value = exp(value);
  value = value > range->low ? value : range->low;
  return value < range->high ? value : range->high;
}

double range_quantile(const Range *range, double share) {
  return quantile(range, even_ends(range), share);
}

void range_quantiles(const Range *range, double *shares, size_t count, size_t stride) {
  const Range own = *range;
  EvenEnds ends = even_ends(range);
  for (size_t i = 0; i < count; i++) shares[i * stride] = quantile(&own, ends, shares[i * stride]);
}

double range_share(const Range *range, double value) {
  if (value <= range->low) return 0;
  if (value >= range->high) return 1;
  if (is_bell(range)) {
    double below = bell_share(range, range->low);
    return (bell_share(range, value) - below) / (bell_share(range, range->high) - below);
  }
  if (range->kind == RANGE_TRIANGULAR) return triangle_share(range, value);
  if (range->kind == RANGE_LOGUNIFORM)
    return (log(value) - log(range->low)) / (log(range->high) - log(range->low));
  return (value - range->low) / (range->high - range->low);
}

double range_between_ends(const Range *range, double position) {
  return range_quantile(range, is_bell(range) ? 0.025 + 0.95 * position : position);
}
