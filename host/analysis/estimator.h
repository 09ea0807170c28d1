/* Indices that are functions of sums over groups of instances (base rows, trajectories), with
 * bootstrap intervals and their course as the sample grows. */
#pragma once
#include "analysis/scan.h"

typedef struct Estimator Estimator;
struct Estimator {
  const Design *design;
  IndexKind kinds[3];
  size_t kind_count;
  /* The sums begin with those that are proportional to the output; the rest go as its square. */
  size_t linear_sums, square_sums;
  bool has_output_unit;

  /* Optional; called before the `add`s of each group. */
  void (*begin_group)(Estimator *estimator, uint64_t group);
  /* `y` holds the group's outputs of one series, shifted and scaled. */
  void (*add)(const Estimator *estimator, const double *y, double *sums);
  /* Fills `indices` with each of `kinds` in turn. */
  void (*estimate)(const Estimator *estimator, double groups, const double *sums, double *indices);
  void *state;
};

/* A group counts for a series only if each of its instances has a value there. */
bool estimator_run(Estimator *estimator, Analysis *analysis, Scan *scan, Error *error);
