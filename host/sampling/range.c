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

static double bell_quantile(const Range *range, double share) {
  double below = bell_share(range, range->low), above = bell_share(range, range->high);
  double z = normal_quantile(below + share * (above - below));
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

double range_quantile(const Range *range, double share) {
  if (share <= 0) return range->low;
  if (share >= 1) return range->high;
  double value = range->low * (1 - share) + range->high * share;
  if (is_bell(range)) value = bell_quantile(range, share);
  if (range->kind == RANGE_TRIANGULAR) value = triangle_quantile(range, share);
  if (range->kind == RANGE_LOGUNIFORM)
    value = exp(log(range->low) * (1 - share) + log(range->high) * share);
  return fmin(fmax(value, range->low), range->high);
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
