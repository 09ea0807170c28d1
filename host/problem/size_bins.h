/* A tensor grid's cells, binned by their total volume for percentiles and sieves. */
#pragma once
#include "base/memory.h"
#include "problem/problem.h"

typedef struct {
  size_t count;
  const int32_t *bin_of; /* [cell] */
  const double *edges;   /* [count + 1] diameters */
} SizeBins;

/* On a uniform grid the bins are as wide as the smallest step, and centred on its multiples. On
 * any other, each distinct volume has a bin, which reaches to the geometric means with the next. */
SizeBins size_bins(const ClassGrid *grid, Arena *arena);
