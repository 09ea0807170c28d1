/* Indices that are functions of sums over groups of instances (base rows, trajectories), with
 * bootstrap intervals and their course as the sample grows. */
#pragma once
#include "analysis/scan.h"
#include "analysis/sensitivity.h"

typedef struct Estimator Estimator;
struct Estimator {
  const Design *design;
  Sensitivity *sensitivity; /* with its tables added, all in one unit, and one of them ranked */
  /* The sums begin with those that are proportional to the output; the rest go as its square. */
  size_t linear_sums, square_sums;

  /* Optional; called before the `add`s of each group. */
  void (*begin_group)(Estimator *estimator, uint64_t group);
  /* `y` holds the group's outputs of one series, shifted and scaled. */
  void (*add)(const Estimator *estimator, const double *y, double *sums);
  /* Fills `indices` with a series of each table in turn. */
  void (*estimate)(const Estimator *estimator, double groups, const double *sums, double *indices);
  void *state;
};

/* A group counts for a series only if each of its instances has a value there. */
bool estimator_run(Estimator *estimator, Analysis *analysis, Scan *scan, Error *error);
