#include "run/point_accuracy.h"

#include "analysis/numerical_error.h"
#include "analysis/phrases.h"
#include "base/context.h"
#include "run/choose.h"

#include <math.h>
#include <string.h>

/* Beyond the values so far: a share of their range, and at least one of their size. */
static const double ROOM_OF_RANGE = 0.25, ROOM_OF_VALUE = 0.1;

struct CheckedBox {
  size_t columns;
  double *ends; /* [2][column]: the lower, then the upper; none at first */
  json_t *choice;
  Study *resolved;
  Evaluator *evaluator;
};

static void empty_ends(double *ends, size_t columns) {
  for (size_t i = 0; i < 2 * columns; i++) ends[i] = i < columns ? INFINITY : -INFINITY;
}

CheckedBox *checked_box_new(size_t columns) {
  CheckedBox *box = allocate(1, sizeof *box);
  *box = (CheckedBox){.columns = columns, .ends = allocate(2 * columns, sizeof(double))};
  empty_ends(box->ends, columns);
  return box;
}

void checked_box_detach(CheckedBox *box) {
  evaluator_close(box->evaluator);
  box->evaluator = NULL;
  resolved_study_free(box->resolved);
  box->resolved = NULL;
}

void checked_box_free(CheckedBox *box) {
  if (!box) return;
  checked_box_detach(box);
  json_decref(box->choice);
  release(box->ends);
  release(box);
}

/* The point with the least value in a column of the call, or with `sign` -1 the greatest. */
static size_t extreme_point(Supplied supplied, size_t given, double sign) {
  const double *values = supplied.values + given;
  size_t best = 0;
  for (size_t point = 1; point < supplied.count; point++)
    if (sign * values[point * supplied.columns] < sign * values[best * supplied.columns])
      best = point;
  return best;
}

/* Grows the ends to hold the call's points. False if they did already. */
static bool grow_ends(double *ends, const Problem *problem, Supplied supplied) {
  size_t columns = problem->varied_count;
  bool grows = false;
  for (size_t column = 0; column < columns; column++) {
    const Parameter *parameter = varied_parameter(problem, column);
    double least = parameter->nominal, most = least, room = 0;
    double *low = &ends[column], *high = &ends[columns + column];
    size_t given = supplied_column(supplied, problem->varied[column]);
    if (given < supplied.columns) {
      least = supplied.values[extreme_point(supplied, given, 1) * supplied.columns + given];
      most = supplied.values[extreme_point(supplied, given, -1) * supplied.columns + given];
      room = ROOM_OF_RANGE * (fmax(most, *high) - fmin(least, *low));
    }
    double share = given < supplied.columns ? ROOM_OF_VALUE : 0;
    grows = grows || least < *low || most > *high;
    /* Never across zero, where a rate or a size would lose its meaning. */
    double below = fmin(fmax(room, share * fabs(least)), least >= 0 ? least / 2 : INFINITY);
    double above = fmax(room, share * fabs(most));
    if (least < *low) *low = fmin(least, fmax(least - below, parameter->low));
    if (most > *high) *high = fmax(most, fmin(most + above, parameter->high));
  }
  return grows;
}

/* Some of the points and their extremes, with the corners of `ends` unless that is NULL. */
static InstanceList pilot_of_points(const Problem *problem, Supplied supplied, const double *ends) {
  enum { MOST_CANDIDATES = 1024 };
  InstanceList candidates = {.columns = problem->varied_count};
  size_t taken = supplied.count < MOST_CANDIDATES ? supplied.count : MOST_CANDIDATES;
  double *row = allocate(candidates.columns, sizeof *row);
  for (size_t i = 0; i < taken + 2 * supplied.columns; i++) {
    size_t point = i < taken ? i * supplied.count / taken
                             : extreme_point(supplied, (i - taken) / 2, (i - taken) % 2 ? 1 : -1);
    supplied_rows(supplied, problem, point, 1, row);
    instances_add(&candidates, row, 0);
  }
  if (ends) pilot_add_corners(&candidates, ends, ends + candidates.columns);
  InstanceList pilot = pilot_among(&candidates, MOST_PILOT_INSTANCES);
  instances_free(&candidates);
  release(row);
  return pilot;
}

static bool attach(CheckedBox *box, const Study *study, const Variants *variants, Error *error) {
  if (box->evaluator) return true;
  checked_box_detach(box);
  box->resolved = study_at_choice(study, box->choice, error);
  if (box->resolved)
    box->evaluator =
        evaluator_open(box->resolved->problems, 1,
                       choice_placement(box->choice, variants->placement), variants->notes, error);
  return box->evaluator != NULL;
}

static bool check_choice(const CheckedBox *box, const Study *study, const InstanceList *pilot,
                         bool *holds, Error *error) {
  InstanceSample sample = {pilot->values, .count = pilot->count};
  json_t *estimate = NULL;
  if (evaluator_prepare(box->evaluator, sample, NULL, 0, error))
    estimate = measure_error(study, json_object_get(box->choice, "resolution"), pilot,
                             evaluator_pool(box->evaluator), WORK_AT_FIRST, error);
  Verdict verdict = verdict_of(estimate, &study->problem);
  *holds = verdict.worst.error <= study->accuracy.target && !verdict.worst.unknown &&
           !verdict.needless_failures;
  json_decref(estimate);
  /* New points may lie beyond the range of f32, and the next choice is then f64. */
  bool is_single = json_is_true(json_object_get(box->choice, "single"));
  if (!estimate && is_single) error->kind = ERROR_NONE;
  return estimate || (is_single && may_go_on(error));
}

/* With NULL ends, for the points alone. */
static bool assure(CheckedBox *box, const Study *study, const Variants *variants, Supplied supplied,
                   const double *ends, Error *error) {
  InstanceList pilot = pilot_of_points(&study->problem, supplied, ends);
  bool holds = false;
  bool ok = !box->choice || (attach(box, study, variants, error) &&
                             check_choice(box, study, &pilot, &holds, error));
  if (ok && !holds) {
    json_t *choice =
        choose_resolution((ChoiceRequest){study, &pilot, variants->placement, .margin = 1,
                                          .single = SINGLE_IF_F64_IS_SLOW},
                          error);
    ok = choice != NULL;
    if (ok) {
      checked_box_detach(box);
      empty_ends(box->ends, box->columns);
      json_decref(box->choice);
      box->choice = choice;
      choice_tell(choice, study);
    }
  }
  instances_free(&pilot);
  return ok;
}

Evaluator *checked_box_evaluator(CheckedBox *box, const Variants *variants, const Problem *problem,
                                 Supplied supplied, Error *error) {
  Study study = study_of_problem(variants->study, problem);
  double *ends = duplicate(box->ends, 2 * box->columns, sizeof *ends);
  bool ok = true;
  if (grow_ends(ends, problem, supplied) || !box->choice) {
    ok = assure(box, &study, variants, supplied, ends, error);
    if (ok) memcpy(box->ends, ends, 2 * box->columns * sizeof *ends);
    /* A corner may be out of reach while every point is within it. */
    if (!ok && error->kind == ERROR_INPUT && supplied.columns)
      ok = assure(box, &study, variants, supplied, NULL, error);
  }
  release(ends);
  return ok && attach(box, &study, variants, error) ? box->evaluator : NULL;
}

bool warn_of_error_at(const Variants *variants, const Evaluator *evaluator, Supplied supplied,
                      Error *error) {
  const Pool *pool = evaluator_pool(evaluator);
  Study study = study_of_problem(variants->study, pool->problems);
  InstanceList pilot = pilot_of_points(pool->problems, supplied, NULL);
  json_t *estimate = measure_error(&study, NULL, &pilot, pool, WORK_UNASKED, error);
  Arena arena = {0};
  AccuracyRecord record = {0};
  if (estimate && estimate_from_json(estimate, pool->problems, &record.estimate, &arena))
    error_warn(&record, pool->problems, variants->notes);
  arena_free(&arena);
  json_decref(estimate);
  instances_free(&pilot);
  return estimate != NULL;
}
