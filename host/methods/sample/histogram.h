/* Quantiles without the values, from a histogram of each series. Its bins cut each doubling of the
 * magnitude into equal parts, as many as the range of the values leaves room for. */
#pragma once
#include "evaluate/gathering.h"

const Tally *histogram_tally(const Problem *problem, Arena *arena);

typedef struct {
  double value;
  double bound; /* on its error, relative to the larger of the two values that it lies between */
} BoundedQuantile;

/* Of a series with at least one finite value, interpolated as NumPy does by default. */
BoundedQuantile histogram_quantile(const Tally *base, const void *sums, size_t series,
                                   double share);
