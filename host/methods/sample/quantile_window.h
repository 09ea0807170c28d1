/* An exact quantile of n values in one pass, with room for a few times the root of n (Munro and
 * Paterson, 1980). It keeps only those near the quantile of the values so far. If they come in
 * random order, the true one lies outside with a chance of about one in a billion, which shows. */
#pragma once
#include "base/memory.h"

#include <stdint.h>

typedef struct {
  double share;
  uint64_t total, seen;
  double low, high;
  uint64_t below, at_low, at_high; /* the last is 0 if the two ends are one */
  double *inside;                  /* strictly between the ends */
  size_t count, room;
} QuantileWindow;

/* For `total` values, at least one. A `sure` window has room for them all. */
QuantileWindow window_open(double share, uint64_t total, bool sure, Arena *arena);

/* The values are finite. */
void window_add(QuantileWindow *window, const double *values, size_t count);

/* Interpolated as NumPy does by default; NaN if it lies outside. */
double window_quantile(QuantileWindow *window);
