#include "accuracy/survey.h"

#include "model/lowering/process.h"
#include "model/moments/marks.h"

#include <math.h>

enum {
  END_CLASSES = 3, /* that feel an end of the grid */
  FEWEST_STEPS = 28,
  MOST_SURVEYED_CLASSES = 160,
  MOST_WIDENINGS = 6,
  MOST_OFFSETS = 7,
  SPACING_INSTANCES = 6,
};
static const double DOUBLING = M_LN2 / 3; /* the step at which a sphere's volume doubles */
static const double OCCUPIED = 1e-2;      /* a tail counts down to this share of the tolerance */
static const double LOWERING = 6, OFFSET_RATIO = 8;
/* A search takes about so many times the work of its first trial. */
static const double TRIALS_AHEAD = 25;

static double span_of(const GridPlan *plan) {
  return log((plan->high + plan->offset) / (plan->low + plan->offset));
}

static void fit_step(GridPlan *plan) { plan->step = fmin(DOUBLING, span_of(plan) / FEWEST_STEPS); }

static bool has_growth(const Process *process) {
  for (size_t i = 0; i < process->compartment_count; i++)
    if (process->compartments[i].growth.body || process->compartments[i].dispersion.body)
      return true;
  return false;
}

static void take_in(GridPlan *plan, double size) {
  if (isnan(size)) return;
  plan->low = fmin(plan->low, size / 2);
  plan->high = fmax(plan->high, size * 2);
}

/* Growth is slow on narrow classes, so its grid is even towards size 0. */
static GridPlan first_plan(const Pilot *pilot) {
  const Process *process = pilot->problems->process;
  const Grid *grid = process->grids;
  GridPlan plan = {.low = fmax(grid->written.low, grid->diameters[0] / 2),
                   .high = grid->written.high};
  MarkList marks = {0};
  for (size_t i = 0; i < pilot->problem_count; i++)
    marks_gather(&pilot->problems[i], pilot->values, pilot->count, &marks);
  marks_settle(&marks, &plan);
  release(marks.items);
  for (size_t i = 0; i < plan.mark_count; i++)
    if (plan.marks[i].kind == MARK_SINGLE) take_in(&plan, plan.marks[i].size);
  for (size_t i = 0; i < process->compartment_count; i++) {
    const Compartment *vessel = &process->compartments[i];
    if (!vessel->nucleation.body) continue;
    double size = nucleus_size_of(pilot->problems, vessel, pilot->values);
    if (size > 0) take_in(&plan, size);
  }
  if (has_growth(process)) {
    plan.offset = plan.high / OFFSET_RATIO;
    plan.low = 0;
  }
  fit_step(&plan);
  return plan;
}

static bool is_top_occupied(const Trial *trial, double tolerance) {
  return trial->occupancy.moment_above[trial->classes - END_CLASSES] > OCCUPIED * tolerance;
}

static bool is_bottom_occupied(const Trial *trial, double tolerance) {
  return trial->edges[0] > 0 && trial->occupancy.number_below[END_CLASSES] > OCCUPIED * tolerance;
}

/* What is still to come, if changes go on shrinking as the last two did. */
static double remaining_change(double last, double before, double tolerance) {
  const double slowest_shrinking = 0.7, least_factor = 0.2;
  if (last <= tolerance) return last;
  if (isinf(before) || last >= slowest_shrinking * before) return INFINITY;
  return last * fmax(2 * last / (before - last), least_factor);
}

/* Laws may overflow, or turn stiff, not far beyond the sizes that they were written for. So a long
 * stride that fails is followed by a short one. NULL if that fails too. */
static const Trial *wider_trial(Trials *trials, const Trial *trial, bool upwards) {
  const double most_growth = 30, least_allowance = 2e7;
  const GridPlan *plan = &trial->resolution.grid;
  double least = END_CLASSES * plan->step;
  /* The finest classes set the time step of aggregation. */
  double downwards =
      process_keeps_pieces(trials->pilot.problems->process) ? LOWERING : sqrt(LOWERING);
  const double strides[] = {upwards ? fmax(span_of(plan) / 4, 2 * least) : log(downwards), least};
  const Trial *found = NULL;
  trials->most_per_trial = most_growth * trial->solving_work + least_allowance;
  for (size_t i = 0; i < COUNT_OF(strides) && !found; i++) {
    Resolution wider = trial->resolution;
    if (upwards)
      wider.grid.high =
          (trial->edges[trial->classes] + plan->offset) * exp(strides[i]) - plan->offset;
    else
      wider.grid.low = trial->edges[0] / exp(strides[i]);
    const Trial *tried = trial_solve(trials, &wider, false);
    if (trial_is_sound(trials, tried, trial)) found = tried;
  }
  trials->most_per_trial = 0;
  return found;
}

static const double *changes_by_narrowing(Trials *trials, const Trial *trial, bool upwards) {
  Resolution narrower = trial->resolution;
  if (upwards)
    narrower.grid.high = trial->edges[trial->classes - END_CLASSES];
  else
    narrower.grid.low = trial->edges[END_CLASSES];
  return trial_changes(trials, trial_solve(trials, &narrower, false), trial);
}

/* Moves one end out until it is empty, or until what lies there has been shown not to matter. */
static void widen_end(Trials *trials, RangeSurvey *survey, bool upwards, double tolerance) {
  bool (*is_occupied)(const Trial *, double) = upwards ? is_top_occupied : is_bottom_occupied;
  if (!is_occupied(survey->trial, tolerance)) return;
  double *doubts = arena_allocate(&trials->arena, trials->series, sizeof *doubts);
  /* Moving it in is cheaper, but a top that holds particles back could look harmless. */
  const Trial *first = survey->trial;
  bool holds_back =
      upwards && first->occupancy.volume_above[first->classes - END_CLASSES] > tolerance;
  const double *inward = holds_back ? NULL : changes_by_narrowing(trials, first, upwards);
  for (size_t i = 0; i < trials->series; i++)
    doubts[i] = inward ? remaining_change(inward[i], INFINITY, tolerance) : INFINITY;
  const double *last = inward;
  bool settled = largest_change(trials, doubts) <= tolerance;
  for (int round = 0; !settled && round < MOST_WIDENINGS; round++) {
    if (!is_occupied(survey->trial, tolerance) ||
        (survey->trial->classes > MOST_SURVEYED_CLASSES && round))
      break;
    const Trial *trial = wider_trial(trials, survey->trial, upwards);
    if (!trial) break;
    const double *changes = trial_changes(trials, survey->trial, trial);
    settled = !holds_back || round > 0;
    for (size_t i = 0; i < trials->series; i++) {
      doubts[i] = remaining_change(changes[i], last ? last[i] : INFINITY, tolerance);
      settled = settled && (doubts[i] <= tolerance || (!upwards && round > 1 && isinf(doubts[i])));
    }
    last = changes;
    survey->trial = trial;
  }
  if (!is_occupied(survey->trial, tolerance)) return;
  for (size_t i = 0; i < trials->series; i++) {
    survey->doubts[i] += doubts[i];
    survey->is_top_open = survey->is_top_open || (upwards && doubts[i] > tolerance);
  }
}

Resolution range_within(const Trial *trial, Tails tails) {
  size_t first = 0, last = trial->classes;
  while (first < last && tails.below[first + 1] <= tails.limit_below) first++;
  while (last > first && tails.above[last - 1] <= tails.limit_above) last--;
  Resolution narrower = trial->resolution;
  if (first == last) return narrower;
  if (first > tails.spare) narrower.grid.low = trial->edges[first - tails.spare];
  if (last + tails.spare < trial->classes) narrower.grid.high = trial->edges[last + tails.spare];
  return narrower;
}

static Resolution occupied_range(const Trial *trial, double tolerance, bool by_number) {
  const Occupancy *occupancy = &trial->occupancy;
  double limit = OCCUPIED * tolerance;
  return range_within(trial, (Tails){by_number ? occupancy->number_below : occupancy->volume_below,
                                     occupancy->moment_above, limit, limit, END_CLASSES});
}

const Trial *trial_trimmed(Trials *trials, const Trial *trial, double tolerance) {
  const double worthwhile = 0.85;
  for (int by_number = 0; by_number < 2; by_number++) {
    Resolution narrower = occupied_range(trial, tolerance, by_number);
    if (span_of(&narrower.grid) > worthwhile * span_of(&trial->resolution.grid)) break;
    const Trial *trimmed = trial_solve(trials, &narrower, false);
    if (largest_change(trials, trial_changes(trials, trimmed, trial)) <= tolerance) return trimmed;
  }
  return trial;
}

/* How far a plan is from its limit, over the series that have one. */
static double roughness(Trials *trials, const Trial *trial) {
  Resolution finer = trial->resolution;
  finer.grid.step /= STEP_RATIO;
  const Trial *second = trial->solved ? trial_solve(trials, &finer, false) : trial;
  const double *changes = trial_changes(trials, trial, second);
  double sum = 0;
  for (size_t i = 0; i < trials->series; i++) sum += pow(fmin(changes[i], 1), 2);
  /* A cheaper grid could be refined further. */
  return second->solved ? sqrt(sum) * sqrt(trial->solving_work) : INFINITY;
}

/* From nearly even classes towards geometric ones, for as long as that helps. */
static const Trial *best_spaced(Trials *trials, const Trial *surveyed, double tolerance) {
  const double unresolved = 0.05;
  const Trial *best = NULL;
  size_t count = trials->pilot.count;
  trials->pilot.count = count < SPACING_INSTANCES ? count : SPACING_INSTANCES;
  double least = INFINITY;
  Resolution resolution = surveyed->resolution;
  resolution.grid.high = occupied_range(surveyed, tolerance, true).grid.high;
  resolution.grid.offset = resolution.grid.high;
  for (int i = 0; i < MOST_OFFSETS; i++, resolution.grid.offset /= OFFSET_RATIO) {
    fit_step(&resolution.grid);
    const Trial *trial = trial_solve(trials, &resolution, false);
    double own = roughness(trials, trial);
    if (own < least) {
      best = trial;
      least = own;
    } else if ((best && least < unresolved * sqrt(best->solving_work)) || (i > 1 && isinf(own)) ||
               trials_work_left(trials) < trials->pilot.most_work / 2) {
      break;
    }
  }
  bool is_whole = trials->pilot.count == count;
  trials->pilot.count = count;
  if (best && !is_whole) best = trial_solve(trials, &best->resolution, false);
  return best && trial_is_sound(trials, best, surveyed) ? best : surveyed;
}

RangeSurvey survey_range(Trials *trials, SolverSettings solver, double tolerance) {
  Resolution resolution = {.grid = first_plan(&trials->pilot), .solver = solver};
  RangeSurvey survey = {first_trial(trials, &resolution, TRIALS_AHEAD),
                        arena_allocate(&trials->arena, trials->series, sizeof(double)), false};
  if (!survey.trial->solved) return survey;
  if (resolution.grid.offset == 0) survey.trial = trial_trimmed(trials, survey.trial, tolerance);
  widen_end(trials, &survey, true, tolerance);
  if (resolution.grid.offset == 0) {
    widen_end(trials, &survey, false, tolerance);
  } else if (!survey.is_top_open) {
    survey.trial = best_spaced(trials, survey.trial, tolerance);
    widen_end(trials, &survey, true, tolerance);
  }
  return survey;
}
