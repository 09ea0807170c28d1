/* The counts and extremes behind a census. */
#pragma once
#include "evaluate/gathering.h"
#include "sampling/design.h"

typedef enum {
  SUBSET_FAILED,
  SUBSET_AT_TOP,
  SUBSET_UNCHANGED,
  SUBSET_ROUNDED,
  SUBSET_UNSTABLE,
  SUBSET_OSCILLATING,
  SUBSET_DRIFTING,
  SUBSET_COUNT
} SubsetKind;

/* Where in one parameter's range some of the instances lie. */
typedef struct {
  double least, most;
  uint64_t in_upper_half;
} ColumnExtent;

typedef struct {
  uint64_t count[SUBSET_COUNT], first[SUBSET_COUNT];
  uint64_t by_status[STATUS_COUNT + 1], switching;
} CensusCounts;

/* The parts of the sums. */
typedef struct {
  CensusCounts *counts;
  ColumnExtent *extents; /* [subset][column] */
  double *least, *most;  /* [series] */
  uint64_t *present;     /* [series]: the instances that have a value */
  uint64_t *solved;      /* [time] */
} CensusSums;

const Tally *census_tally(const Problem *problem, const Design *design, Arena *arena);
CensusSums census_sums(const Tally *tally, const void *sums);
