#include "accuracy/ladder.h"

#include "accuracy/survey.h"
#include "model/lowering/process.h"

#include <math.h>

/* Without an accuracy to meet, an error below this is too small to need measuring well. */
static const double NEGLIGIBLE = 5e-3;
/* The doubt that is aimed at, as a share of the accuracy or of the error that is being measured. */
static const double DOUBT_SHARE = 0.2;
static const double SIXTH_ORDER = 11.4; /* STEP_RATIO to the scheme's order */

static double least_sought(const Pilot *pilot) {
  return pilot->accuracy > 0 ? pilot->accuracy : NEGLIGIBLE;
}

SolverSettings reference_solver(const Pilot *pilot) {
  const double least_rtol = 1e-12;
  double rtol = fmax(fmin(least_sought(pilot) / 200, 1e-5), least_rtol);
  return (SolverSettings){rtol, rtol * 1e-3,
                          (uint32_t)fmin(10.0 * pilot->problems->solver.max_steps, UINT32_MAX)};
}

static const Trial *top_rung(const Reference *reference) {
  return reference->rungs[reference->rung_count - 1];
}

static bool add_rung(Reference *reference, const Resolution *resolution) {
  const Trial *trial = trial_solve(&reference->trials, resolution, false);
  if (!trial_is_sound(&reference->trials, trial,
                      reference->rung_count ? top_rung(reference) : NULL))
    return false;
  reference->rungs[reference->rung_count++] = trial;
  reference->truth = trial->readings;
  return true;
}

/* The error of the finer of two rungs, from their difference and the one before. Either may be
 * small by luck, so no more than the scheme's order is believed, and never less than half the last.
 */
static double doubt_from(double last, double before) {
  const double first_order = 1 / (STEP_RATIO - 1);
  if (isinf(before)) return first_order * last;
  double ratio = before / last, factor = ratio > STEP_RATIO ? 1 / (ratio - 1) : 2 * first_order;
  return fmax(last * fmax(factor, 0.5), before / SIXTH_ORDER / 2);
}

static bool is_settled(Reference *reference, const Trial *written, const double *range_doubts) {
  Trials *trials = &reference->trials;
  const double *errors =
      written && written->solved ? trial_changes(trials, written, top_rung(reference)) : NULL;
  for (size_t i = 0; i < trials->series; i++) {
    double sought =
        fmax(least_sought(&trials->pilot), errors && isfinite(errors[i]) ? errors[i] : 0);
    /* Refining cannot mend what the range leaves open. */
    if (reference->doubts[i] - range_doubts[i] > fmax(DOUBT_SHARE * sought, range_doubts[i]))
      return false;
  }
  return true;
}

/* To know the error of a few instances is better than to know that of none. */
static bool affords_rung(Reference *reference) {
  const double least_growth = 2, most_growth = 4;
  Trials *trials = &reference->trials;
  size_t count = reference->rung_count;
  const Trial *top = top_rung(reference);
  double growth = count > 1 ? top->work / reference->rungs[count - 2]->work : least_growth;
  growth = fmin(fmax(growth, least_growth), most_growth);
  double opening = growth * (top->work - top->solving_work);
  double each = growth * top->solving_work / (double)top->instances;
  if (count == MOST_RUNGS || opening + each > trials_work_left(trials)) return false;
  if (opening + each * (double)trials->pilot.count < trials_work_left(trials)) return true;
  bool has_unknowns = false;
  for (size_t i = 0; i < trials->series; i++)
    has_unknowns =
        has_unknowns || (reference->doubts[i] > MOST_DOUBT && isfinite(reference->range_doubts[i]));
  if (trials->pilot.accuracy > 0 || !has_unknowns) return false;
  trials_afford(trials, trials->pilot.count, (opening + each) * (1 + growth));
  return true;
}

void climb_derived(Reference *reference) {
  enum { TRIMMED_RUNGS = 3 };
  Trials *trials = &reference->trials;
  double tolerance = DOUBT_SHARE * least_sought(&trials->pilot) / 4;
  RangeSurvey survey = survey_range(trials, reference_solver(&trials->pilot), tolerance);
  if (!survey.trial->solved) return;
  reference->rungs[reference->rung_count++] = survey.trial;
  reference->truth = survey.trial->readings;
  reference->is_top_open = survey.is_top_open;
  reference->range_doubts = survey.doubts;
  bool measures = trials->pilot.accuracy == 0;
  if (!measures && isinf(largest_change(trials, survey.doubts))) return;
  /* A large error needs no fine reference. */
  Resolution as_written = {.factor = 1, .solver = trials->pilot.problems->solver};
  bool is_cheap =
      (double)trials->pilot.problems->shape->grid.class_count < 3 * (double)survey.trial->classes;
  const Trial *written = measures && is_cheap ? trial_solve(trials, &as_written, true) : NULL;
  const double *before = NULL;
  while (affords_rung(reference)) {
    const Trial **top = &reference->rungs[reference->rung_count - 1];
    if (reference->rung_count <= TRIMMED_RUNGS) *top = trial_trimmed(trials, *top, tolerance);
    Resolution finer = (*top)->resolution;
    finer.grid.step /= STEP_RATIO;
    if (!add_rung(reference, &finer)) break;
    const double *changes = refinement_changes(trials, *top, top_rung(reference));
    for (size_t i = 0; i < trials->series; i++)
      reference->doubts[i] =
          survey.doubts[i] + doubt_from(changes[i], before ? before[i] : INFINITY);
    if (before && is_settled(reference, written, survey.doubts)) break;
    before = changes;
  }
}

/* Richardson's extrapolation. The order that three grids show is held between 1 and 2; with two,
 * or with changes that do not shrink steadily, the limit is put between those of both orders. */
static void extrapolate(Reference *reference) {
  Trials *trials = &reference->trials;
  size_t count = reference->rung_count;
  size_t values = trials->pilot.count * trials->pilot.problems->time_count * trials->width;
  const double *fine = top_rung(reference)->readings.values;
  const double *coarse = reference->rungs[count - 2]->readings.values;
  const double *coarser = count > 2 ? reference->rungs[count - 3]->readings.values : NULL;
  Readings shifted = reference->truth;
  reference->truth.values = arena_allocate(&trials->arena, values, sizeof(double));
  shifted.values = arena_allocate(&trials->arena, values, sizeof(double));
  for (size_t i = 0; i < values; i++) {
    double last = fine[i] - coarse[i], before = coarser ? coarse[i] - coarser[i] : 0;
    bool is_steady = before / last > 1.5 && before / last < 6;
    double rest = is_steady ? last / (fmin(fmax(before / last, 2), 4) - 1) : last * 2 / 3;
    double doubt = coarser && !is_steady ? fabs(last) + fabs(before) / 4 : fabs(rest) / 2;
    reference->truth.values[i] = fine[i] + rest;
    shifted.values[i] = fine[i] + rest + doubt;
  }
  SeriesError *errors = allocate(trials->series, sizeof *errors);
  readings_compare(trials, shifted, reference->truth, true, errors);
  for (size_t i = 0; i < trials->series; i++) reference->doubts[i] = errors[i].error;
  release(errors);
}

/* Of the work, when each axis gets twice the classes. */
static double doubling_cost(const Process *process) {
  bool has_pairs = false;
  for (size_t i = 0; i < process->compartment_count; i++)
    has_pairs = has_pairs || process->compartments[i].kernel.body;
  double cells = pow(2, (double)process->grids->axis_count);
  return has_pairs ? cells * cells : 2 * cells;
}

/* Even building a large model's tables can take seconds, so its first trial is judged ahead. */
static double least_work(const Process *process) {
  const double per_class = 2e4, per_pair = 20;
  double classes = (double)process->grids->count;
  bool has_pairs = doubling_cost(process) > 2 * pow(2, (double)process->grids->axis_count);
  return (double)process->compartment_count * classes *
         (per_class + has_pairs * per_pair * classes);
}

void climb_refined(Reference *reference) {
  Trials *trials = &reference->trials;
  const Process *process = trials->pilot.problems->process;
  double growth = doubling_cost(process);
  if (least_work(process) * (1 + growth) > trials_work_left(trials)) return;
  Resolution resolution = {.factor = 1, .solver = reference_solver(&trials->pilot)};
  const Trial *first = first_trial(trials, &resolution, 1 + growth * (1 + growth));
  if (!first->solved) return;
  reference->rungs[reference->rung_count++] = first;
  reference->truth = first->readings;
  while (top_rung(reference)->work * growth < trials_work_left(trials)) {
    resolution.factor *= 2;
    if (!add_rung(reference, &resolution)) break;
    extrapolate(reference);
    double doubt = largest_change(trials, reference->doubts);
    if (reference->rung_count > 2 && doubt < DOUBT_SHARE * least_sought(&trials->pilot)) break;
  }
}

void climb_tolerances(Reference *reference) {
  const double tightening = 30, least_rtol = 1e-12;
  Trials *trials = &reference->trials;
  Resolution resolution = {.factor = 1, .solver = reference_solver(&trials->pilot)};
  SolverSettings *solver = &resolution.solver;
  if (trials->pilot.accuracy == 0) {
    solver->rtol =
        fmax(fmin(solver->rtol, trials->pilot.problems->solver.rtol), least_rtol * tightening);
    solver->atol = fmin(solver->atol, trials->pilot.problems->solver.atol);
  }
  const Process *process = trials->pilot.problems->process;
  if (process->grid_count && process->grids->axis_count > 1 &&
      least_work(process) > trials_work_left(trials))
    return;
  const Trial *first = first_trial(trials, &resolution, 6);
  if (!first->solved) return;
  reference->rungs[reference->rung_count++] = first;
  reference->truth = first->readings;
  while (reference->rung_count < MOST_RUNGS && solver->rtol > least_rtol) {
    const Trial *looser = top_rung(reference);
    solver->rtol = fmax(solver->rtol / tightening, least_rtol);
    solver->atol /= tightening;
    if (!add_rung(reference, &resolution)) break;
    const double *changes = trial_changes(trials, looser, top_rung(reference));
    for (size_t i = 0; i < trials->series; i++) reference->doubts[i] = changes[i] / 4;
    if (largest_change(trials, reference->doubts) < DOUBT_SHARE * least_sought(&trials->pilot))
      break;
  }
}
