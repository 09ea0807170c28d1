/* A peak that is narrower than a class is drawn wider about the same middle. A percentile inside it
 * then looks settled when it is not; what gives it away is that the peak keeps narrowing. */
#pragma once
#include "problem/batch.h"

/* The percentiles that a problem's outputs read. */
typedef struct {
  struct PercentileUse {
    size_t output, population;
    double share;
  } * items;
  size_t count;
} PercentileUses;

PercentileUses percentile_uses(const Problem *problem, Arena *arena);

/* [instance][time][use]: the width in ln(d) of a thin slice of the volume around each. The batch
 * must hold distributions. */
double *peak_widths(PercentileUses uses, const Problem *solved, const Batch *batch, Arena *arena);

/* How far a percentile may yet move, as a share, if a finer grid has given the second width. */
double narrowing_of(double before, double after);
