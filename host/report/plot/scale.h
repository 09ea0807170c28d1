/* One axis of a figure: its range in SI units, and ticks and a title in readable ones. */
#pragma once
#include "report/plot/markup.h"

typedef struct {
  double low, high; /* low > high while it is empty */
} Extent;

/* Both pass over values that are not finite. */
Extent extent_of(const double *values, size_t count);
Extent extent_with(Extent extent, const double *values, size_t count);

enum { MAX_TICKS = 40 };

typedef struct {
  double at;
  Label name; /* empty on a minor tick */
} Tick;

typedef struct {
  double low, high;
  bool logarithmic;
  bool of_names; /* rows or columns at 0, 1, 2..., with no grid lines */
  Label title;
  Tick ticks[MAX_TICKS];
  size_t tick_count;
} Scale;

enum {
  SCALE_LOG = 1,         /* if the extent is positive */
  SCALE_LOG_IF_WIDE = 2, /* if it also spans over two decades */
  SCALE_WITH_ZERO = 4,
  SCALE_TIGHT = 8, /* no margin at the ends */
  SCALE_WHOLE = 16 /* ticks at whole numbers only */
};

Scale scale_of(const char *name, const char *si_unit, Extent extent, unsigned flags);

/* Whether rising values are spaced more evenly in their logarithm. */
bool is_geometric(const double *rising, size_t count);

/* For rising values: logarithmic if they are spaced more evenly that way. */
Scale scale_along(const char *name, const char *si_unit, const double *rising, size_t count);

/* For a map with a cell at each of the rising values. Sets edges[count + 1]. */
Scale scale_of_cells(const char *name, const char *si_unit, const double *rising, size_t count,
                     double *edges);

/* At most MAX_TICKS names. `downwards` puts the first at the top of a vertical axis. */
Scale scale_of_names(const char *const *names, size_t count, bool downwards);

/* From 0 at the low end to 1 at the high end. */
double scale_position(const Scale *scale, double value);
