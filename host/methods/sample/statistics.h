/* The mean, standard deviation and quantiles of each series. */
#pragma once
#include "analysis/scan.h"

typedef struct {
  double mean, sd, p05, p50, p95;
  double bound; /* on the quantiles' relative error: 0 if the instances are stored */
} SampleStatistics;

void sample_tally(const StoredResults *results, StudySums *sums);

/* The analysis's `own` becomes SampleStatistics[series]. */
bool sample_analyse(Analysis *analysis, Scan *scan, Error *error);
