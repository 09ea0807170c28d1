/* An estimator's sums. Groups are dealt at random into a fixed number of bins, and the bootstrap
 * resamples the bins. That has the variance of resampling the groups, at a cost that does not grow
 * with the study. */
#pragma once
#include "analysis/estimator.h"

enum { FIRST_CHECKPOINT = 8 }; /* groups; each later one has twice as many */

typedef struct {
  Tally tally;
  Estimator estimator;
  size_t stride, first_series, series_count; /* all of an instance's series, and those it takes */
  size_t bin_count, width; /* a bin holds the number of its groups, then the estimator's sums */
  size_t checkpoint_count;
} EstimatorTally;

/* The parts of the sums. A checkpoint has the moments, and all bins added up, as they were then. */
typedef struct {
  PairMoments *moments;      /* [pair] */
  SeriesPair *bins;          /* [bin][pair][width] */
  PairMoments *past_moments; /* [checkpoint][pair] */
  SeriesPair *past_totals;   /* [checkpoint][pair][width] */
} EstimatorSums;

EstimatorTally estimator_tally_of(const Estimator *estimator, const Problem *problem,
                                  size_t first_series, size_t series_count);
EstimatorSums estimator_sums(const EstimatorTally *tally, const void *sums);
