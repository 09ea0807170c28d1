/* The range of sizes that a pilot's particles reach, and the spacing that suits them, from trials
 * on coarse high-order grids. */
#pragma once
#include "accuracy/trial.h"

typedef struct {
  const Trial *trial; /* on the range that was found */
  double *doubts;     /* [series]: what a wider range might still change; may be infinite */
  bool is_top_open;   /* the particles outgrew every grid */
} RangeSurvey;

/* `tolerance` is the change that counts as none. It may cut down the pilot's instances. */
RangeSurvey survey_range(Trials *trials, SolverSettings solver, double tolerance);

/* The trial's resolution, cut down to `spare` classes beyond where these tails fall to their
 * limits. Both are members of its occupancy. */
typedef struct {
  const double *below, *above;
  double limit_below, limit_above;
  size_t spare;
} Tails;

Resolution range_within(const Trial *trial, Tails tails);

/* The same trial on a narrower range, if that saves much and changes nothing; else the trial. */
const Trial *trial_trimmed(Trials *trials, const Trial *trial, double tolerance);
