/* From a reference down to the cheapest resolution that is near enough to it. */
#include "accuracy/diagnosis.h"
#include "accuracy/survey.h"

#include <math.h>

/* Of the accuracy: the rest is left for the instances that the pilot did not try. */
static const double ROOM_USED = 0.8;
static const double RTOL_SHARE = 0.05, ATOL_SHARE = 0.01;

typedef struct {
  Reference *reference;
  double allowed;
  const Trial *best;
} Choosing;

/* Its worst error with the doubt, and the series that has it. */
static double worst_error(Reference *reference, const Trial *trial, size_t *series) {
  Trials *trials = &reference->trials;
  Trial truth = {.readings = reference->truth, .solved = true};
  const double *errors = trial_changes(trials, trial, &truth);
  double worst = 0;
  for (size_t i = 0; i < trials->series; i++) {
    if (errors[i] + reference->doubts[i] < worst) continue;
    worst = errors[i] + reference->doubts[i];
    *series = i;
  }
  return worst;
}

static bool is_near_enough(const Choosing *choosing, const Trial *trial) {
  return worst_error(choosing->reference, trial, &(size_t){0}) <= choosing->allowed;
}

static bool try_cheaper(Choosing *choosing, Resolution resolution, bool as_a_run) {
  const Trial *trial = trial_solve(&choosing->reference->trials, &resolution, as_a_run);
  if (!is_near_enough(choosing, trial)) return false;
  choosing->best = trial;
  return true;
}

static void lengthen_step(Choosing *choosing) {
  for (int root = 2; root <= 8; root *= 2) {
    Resolution coarser = choosing->best->resolution;
    coarser.grid.step *= pow(STEP_RATIO, 1.0 / root);
    try_cheaper(choosing, coarser, false);
  }
}

/* The tails are the reference's, which has the least noise in them. */
static void narrow_range(Choosing *choosing, const Trial *finest) {
  const double limits[] = {1, 0.1, 0.01};
  const Occupancy *occupancy = &finest->occupancy;
  for (int end = 0; end < 2; end++)
    for (size_t i = 0; i < 2 * COUNT_OF(limits); i++) {
      bool is_strict = i >= COUNT_OF(limits);
      double limit = choosing->allowed * limits[i % COUNT_OF(limits)];
      Tails tails = {is_strict ? occupancy->number_below : occupancy->volume_below,
                     is_strict ? occupancy->moment_above : occupancy->volume_above, limit,
                     limit / 10, 0};
      GridPlan range = range_within(finest, tails).grid;
      Resolution narrower = choosing->best->resolution;
      double room = exp(narrower.grid.step);
      double high = (range.high + range.offset) * room * room - range.offset;
      if (end ? high >= narrower.grid.high : range.low <= narrower.grid.low) break;
      *(end ? &narrower.grid.high : &narrower.grid.low) = end ? high : range.low;
      if (try_cheaper(choosing, narrower, false)) break;
    }
}

static void loosen_tolerance(Choosing *choosing) {
  const double tightening = 4;
  Resolution looser = choosing->best->resolution;
  double tightest = looser.solver.rtol;
  looser.solver.rtol = RTOL_SHARE * choosing->allowed / ROOM_USED;
  for (; looser.solver.rtol > tightest; looser.solver.rtol /= tightening) {
    looser.solver.atol = ATOL_SHARE * looser.solver.rtol;
    if (try_cheaper(choosing, looser, true)) break;
  }
}

static bool refuse(const Reference *reference, double reached, size_t series, Error *error) {
  Text cause = {0};
  explain_doubt(reference, series, &cause);
  double accuracy = reference->trials.pilot.accuracy;
  if (reached < 1) {
    /* One digit, rounded up, so that asking for it works. */
    double unit = pow(10, floor(log10(reached / ROOM_USED)));
    error_set(error, ERROR_INPUT,
              "accuracy = %g is out of reach: %s. About %g can be reached; ask for that, or leave "
              "that output out",
              accuracy, cause.data, ceil(reached / ROOM_USED / unit) * unit);
  } else {
    error_set(error, ERROR_INPUT,
              "accuracy = %g is out of reach: %s. No accuracy can be promised%s", accuracy,
              cause.data,
              reference->rung_count ? " for that; choose other `outputs` or `times`" : "");
  }
  text_free(&cause);
  return false;
}

/* The coarsest rung from which all are near enough. */
static const Trial *coarsest_rung(const Choosing *choosing) {
  const Reference *reference = choosing->reference;
  size_t rung = reference->rung_count - 1;
  while (rung > 0 && is_near_enough(choosing, reference->rungs[rung - 1])) rung--;
  return reference->rungs[rung];
}

bool reference_choose(Reference *reference, double margin, Resolution *resolution, Error *error) {
  Trials *trials = &reference->trials;
  *resolution = (Resolution){.factor = 1, .solver = trials->pilot.problems->solver};
  if (!reference->rung_count) return refuse(reference, INFINITY, 0, error);
  const Trial *finest = reference->rungs[reference->rung_count - 1];
  *resolution = finest->resolution;
  size_t series = 0;
  double reached = worst_error(reference, finest, &series);
  if (reached > ROOM_USED * trials->pilot.accuracy)
    return refuse(reference, reached, series, error);

  /* These trials cost less than the reference did, and have an allowance of their own. */
  trials->error = error;
  trials->pilot.most_work = trials->work + trials->pilot.most_work / 2;
  Choosing choosing = {reference, ROOM_USED * trials->pilot.accuracy / margin, NULL};
  choosing.best = coarsest_rung(&choosing);
  if (finest->resolution.factor == 0) {
    lengthen_step(&choosing);
    narrow_range(&choosing, finest);
  }
  loosen_tolerance(&choosing);
  *resolution = choosing.best->resolution;
  return !trials->interrupted;
}
