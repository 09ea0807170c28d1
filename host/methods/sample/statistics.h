/* The mean, standard deviation and exact quantiles of each series. */
#pragma once
#include "analysis/scan.h"

typedef struct {
  double mean, sd, p05, p50, p95;
} SampleStatistics;

/* The analysis's `own` becomes SampleStatistics[series]. */
bool sample_analyse(Analysis *analysis, Scan *scan, Error *error);
