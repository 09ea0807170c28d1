/* The values that one varied parameter may take. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

typedef enum {
  RANGE_LEVELS, /* listed values: an axis of a sweep or of a design space, or a column of cases */
  RANGE_UNIFORM,
  RANGE_LOGUNIFORM,
  RANGE_NORMAL,
  RANGE_LOGNORMAL,
  RANGE_TRIANGULAR,
  RANGE_KIND_COUNT
} RangeKind;

typedef struct {
  RangeKind kind;
  double low, high;     /* no value lies outside; they may be infinite on a normal or lognormal */
  double centre;        /* mean, median or mode */
  double spread;        /* sd or gsd */
  const double *levels; /* of an axis, in the user's order; NULL for a column of cases */
  size_t level_count;
} Range;

/* As the constructor is called in Lua: "uniform", "lognormal"... */
const char *range_kind_name(RangeKind kind);

/* The value below which `share` of the range lies, and the reverse. Not for an axis. */
double range_quantile(const Range *range, double share);
double range_share(const Range *range, double value);
/* Turns every `stride`th of `count` shares into its quantile. */
void range_quantiles(const Range *range, double *shares, size_t count, size_t stride);

/* As range_quantile, but between finite ends: a bell-shaped range ends at 2.5% and 97.5%. */
double range_between_ends(const Range *range, double position);

/* Whether the range is best shown and searched on a logarithmic scale. */
bool range_is_logarithmic(const Range *range);
