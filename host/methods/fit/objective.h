/* The model as a fit sees it: from a position in the ranges, each coordinate between 0 and 1, to
 * a score for each measurement. The objective is the sum of (target - score)². */
#pragma once
#include "methods/fit/fit.h"
#include "methods/fit/plan.h"
#include "problem/curve.h"

/* What a study leaves to the defaults is cut down where it would take more arithmetic than this:
 * a few seconds on one core. A count, unlike a clock, gives the same results on every run. */
#define AFFORDABLE_FLOPS 3e10

#define FIT_START_ADVICE "to start from it, give pb.psd.series a `start`, or the study an `initial`"

typedef struct {
  size_t column; /* of the design */
  double low, high;
  bool logarithmic;
} Unknown;

typedef struct {
  const Study *study;
  const FitPlan *plan;
  size_t unknown_count, point_count;
  Unknown *unknowns;
  double *targets;  /* [point]: the measurements' own scores */
  double tolerance; /* of the solver */
  double faintest;  /* the length of a change in the scores that the solver's error could cause */
  double flops, positions; /* so far: the device's arithmetic, and the positions that it solved */

  Evaluator *evaluator;
  double *softness; /* [quantity]: see find_softness */
  Curve curve;
  CurvePlace *places; /* [point][2] */
  Arena arena;
} Objective;

void objective_open(Objective *objective, const Study *study, Evaluator *evaluator);
void objective_close(Objective *objective);

double unknown_value(const Unknown *unknown, double position);
double unknown_position(const Unknown *unknown, double value);
/* d(value)/d(position) */
double unknown_slope(const Unknown *unknown, double position);
/* A change of position that counts as large here: one that doubles a positive value, at most 1. */
double unknown_scale(const Unknown *unknown, double position);

/* By more than about 2% in some parameter. */
bool positions_differ(const Objective *objective, const double *a, const double *b);

/* Whether a sum of squares is below another by more than the ends of descents differ. */
bool objective_clearly_below(const Objective *objective, double sum, double other);

/* Positions from number `first` on: the nominal values, brought within the ranges, and then a
 * Sobol' sequence. */
double *objective_spread(const Objective *objective, size_t first, size_t count, Arena *arena);

/* How many positions a batch may hold before it takes the devices much longer; 0 on CPUs. */
size_t objective_room(const Objective *objective);

/* Fills predictions[count][point] for positions[count][unknown]; NaN where there is none. */
bool objective_predict(Objective *objective, const double *positions, size_t count,
                       double *predictions, Error *error);
/* The same, as scores. */
bool objective_scores(Objective *objective, const double *positions, size_t count, double *scores,
                      Error *error);
/* Fills sums[count] with the objective; infinite where a score is missing. */
bool objective_sums(Objective *objective, const double *positions, size_t count, double *sums,
                    Error *error);

double objective_score(const Objective *objective, size_t point, double value);

/* Solves every row of the design, as it stands, into a batch that lives in the arena. */
bool objective_solve_rows(Objective *objective, Batch *batch, Arena *arena, Error *error);

/* Fills predictions[point] from such a batch. */
void objective_read_rows(Objective *objective, const Batch *batch, double *predictions);

/* The 2 × unknown_count positions from which objective_jacobian takes central differences. */
void objective_stencil(const Objective *objective, const double *position, double *stencil);
/* Fills jacobian[unknown][point] with d(score)/d(position). */
void objective_jacobian(const Objective *objective, const double *position, const double *scores,
                        const double *stencil, const double *stencil_scores, double *jacobian);
