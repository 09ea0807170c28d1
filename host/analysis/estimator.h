/* Indices that are functions of sums over groups of instances (base rows, trajectories), with
 * bootstrap intervals and their course as the sample grows. A group counts for a series only if
 * each of its instances has a value there. */
#pragma once
#include "analysis/running_moments.h"
#include "analysis/scan.h"
#include "analysis/sensitivity.h"

/* One group, and the sums that it is to be added to. */
typedef struct {
  size_t pairs, members, width;
  const double *values; /* [member][column] */
  const SeriesPair *y;  /* [pair][member], shifted and scaled */
  SeriesPair *sums;     /* [pair][width], of which the estimator's come first */
} GroupOutputs;

typedef struct Estimator Estimator;
struct Estimator {
  const Design *design;
  /* The sums begin with those that are proportional to the output; the rest go as its square. */
  size_t linear_sums, square_sums;

  /* Outputs that are all 0 must add nothing. */
  void (*add)(const Estimator *estimator, GroupOutputs group);
  /* Makes the sums what they would be had each y been larger by `offset`. NULL if they stay. */
  void (*offset)(const Estimator *estimator, SeriesPair groups, SeriesPair offset,
                 SeriesPair *sums);
  /* Fills `indices` with a series of each table in turn. */
  void (*estimate)(const Estimator *estimator, double groups, const double *sums, double *indices);
  const void *state;
};

/* For Method.tally. It copies the estimator, whose state must outlive the sums. */
void estimator_tally(const Estimator *estimator, const StoredResults *results, StudySums *sums);

/* The sensitivity has its tables added, all in one unit, and one of them ranked. */
bool estimator_finish(const Estimator *estimator, Sensitivity *sensitivity, Analysis *analysis,
                      Scan *scan, Error *error);
