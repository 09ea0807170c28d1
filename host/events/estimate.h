/* Maximum-likelihood estimates of the needles' breakage laws. */
#pragma once
#include "events/log.h"

/* Both are NaN where the likelihood has no maximum. */
typedef struct {
  double value, standard_error;
} LawEstimate;

typedef struct {
  LawEstimate k0, gamma, daughter_span;
  double breaks;
} BreakageLaws;

/* Warns of each estimate that does not exist, and says why. */
BreakageLaws laws_estimate(const BreakTally *tally, Compaction compaction, Notes *notes);
