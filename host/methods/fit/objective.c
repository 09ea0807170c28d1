#include "methods/fit/objective.h"

#include "problem/batch.h"
#include "sampling/sequence.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BATCH_VALUES = 1 << 22 };

double unknown_value(const Unknown *unknown, double position) {
  double value = unknown->logarithmic ? unknown->low * pow(unknown->high / unknown->low, position)
                                      : unknown->low + (unknown->high - unknown->low) * position;
  return fmin(fmax(value, unknown->low), unknown->high);
}

double unknown_position(const Unknown *unknown, double value) {
  if (unknown->logarithmic) return log(value / unknown->low) / log(unknown->high / unknown->low);
  return (value - unknown->low) / (unknown->high - unknown->low);
}

double unknown_slope(const Unknown *unknown, double position) {
  if (!unknown->logarithmic) return unknown->high - unknown->low;
  return unknown_value(unknown, position) * log(unknown->high / unknown->low);
}

double unknown_scale(const Unknown *unknown, double position) {
  if (unknown->low < 0) return 1;
  return fmin(fmax(unknown_value(unknown, position) / unknown_slope(unknown, position), 1e-3), 1);
}

bool positions_differ(const Objective *objective, const double *a, const double *b) {
  for (size_t j = 0; j < objective->unknown_count; j++)
    if (fabs(a[j] - b[j]) > 0.02 * unknown_scale(&objective->unknowns[j], a[j])) return true;
  return false;
}

bool objective_clearly_below(const Objective *objective, double sum, double other) {
  return 1.001 * sum + 100 * objective->faintest * objective->faintest < other;
}

double *objective_spread(const Objective *objective, size_t first, size_t count, Arena *arena) {
  size_t n = objective->unknown_count;
  double *positions = arena_allocate(arena, count * n, sizeof *positions);
  for (size_t j = 0; j < n; j++) {
    const Unknown *unknown = &objective->unknowns[j];
    double nominal = varied_parameter(&objective->study->problem, unknown->column)->nominal;
    for (size_t i = 0; i < count; i++)
      positions[i * n + j] = first + i
                                 ? sequence_share(objective->study->design.seed, j, first + i - 1)
                                 : fmin(fmax(unknown_position(unknown, nominal), 0), 1);
  }
  return positions;
}

static void find_unknowns(Objective *objective) {
  const Design *design = &objective->study->design;
  objective->unknowns = arena_allocate(&objective->arena, design->columns, sizeof(Unknown));
  for (size_t column = 0; column < design->columns; column++) {
    const Range *range = &design->ranges[column];
    if (range->kind == RANGE_LEVELS) continue;
    double low = range_between_ends(range, 0), high = range_between_ends(range, 1);
    bool logarithmic = low > 0 && (range_is_logarithmic(range) || high >= 100 * low);
    objective->unknowns[objective->unknown_count++] = (Unknown){column, low, high, logarithmic};
  }
}

/* The balanced score of a positive output is asinh(value / softness): a logarithm, so that errors
 * count relatively, except near zero, where relative errors mean little. An output that reaches
 * zero or changes sign is divided by its typical size, and then the softness is negative. */
static void find_softness(Objective *objective) {
  const FitPlan *plan = objective->plan;
  objective->softness = arena_allocate(&objective->arena, plan->quantity_count, sizeof(double));
  for (size_t quantity = 0; quantity < plan->quantity_count; quantity++) {
    double norm = 0, count = 0, least = INFINITY;
    for (const Measurement *m = plan->measurements;
         m < plan->measurements + plan->measurement_count; m++)
      if (m->quantity == quantity) {
        norm = hypot(norm, m->value);
        least = fmin(least, m->value);
        count++;
      }
    double typical = norm > 0 ? norm / sqrt(count) : 1;
    MeasuredKind kind = plan->quantities[quantity].kind;
    objective->softness[quantity] = kind == MEASURED_OUTPUT && least > 0 ? typical / 4 : -typical;
    if (kind == MEASURED_PASSING || kind == MEASURED_RETAINED) objective->softness[quantity] = -1;
  }
}

double objective_score(const Objective *objective, size_t point, double value) {
  const Measurement *measured = &objective->plan->measurements[point];
  double softness = objective->softness[measured->quantity], score = value;
  switch (objective->plan->residual) {
  case RESIDUAL_BALANCED: score = softness > 0 ? asinh(value / softness) : value / -softness; break;
  case RESIDUAL_RELATIVE: score = value / fabs(measured->value); break;
  case RESIDUAL_LOG:
    score = log(value < 1e-30 * measured->value ? 1e-30 : value / measured->value);
    break;
  default: break;
  }
  return measured->weight * score;
}

static void place_points(Objective *objective) {
  const FitPlan *plan = objective->plan;
  objective->curve = curve_for(objective->study->problem.shape, &objective->arena);
  objective->places =
      arena_allocate(&objective->arena, 2 * objective->point_count, sizeof(CurvePlace));
  for (size_t point = 0; point < objective->point_count; point++) {
    const Measurement *measured = &plan->measurements[point];
    CurvePlace *places = objective->places + 2 * point;
    places[0] = curve_place(&objective->curve, measured->lower);
    places[1] = curve_place(&objective->curve, measured->upper);
    if (measured->lower == measured->upper) {
      places[0].share = 0;
      places[1].share = 1;
    }
  }
}

static bool reads_distributions(const FitPlan *plan) {
  for (size_t quantity = 0; quantity < plan->quantity_count; quantity++)
    if (plan->quantities[quantity].kind != MEASURED_OUTPUT) return true;
  return false;
}

/* The length of the change in the scores if every prediction changed by its own size. */
static double full_response(const Objective *objective) {
  const double nudge = 1e-6;
  double length = 0;
  for (size_t point = 0; point < objective->point_count; point++) {
    double nudged = objective->plan->measurements[point].value * (1 + nudge);
    length = hypot(length, objective_score(objective, point, nudged) - objective->targets[point]);
  }
  return length / nudge;
}

void objective_open(Objective *objective, const Study *study, Evaluator *evaluator) {
  const FitPlan *plan = study->plan;
  *objective = (Objective){.study = study,
                           .plan = plan,
                           .point_count = plan->measurement_count,
                           .tolerance = evaluator_plan(evaluator, 0)->solver.rtol,
                           .evaluator = evaluator};
  find_unknowns(objective);
  find_softness(objective);
  if (reads_distributions(plan)) place_points(objective);
  objective->targets = arena_allocate(&objective->arena, objective->point_count, sizeof(double));
  for (size_t point = 0; point < objective->point_count; point++)
    objective->targets[point] = objective_score(objective, point, plan->measurements[point].value);
  objective->faintest = objective->tolerance * full_response(objective);
}

void objective_close(Objective *objective) { arena_free(&objective->arena); }

/* Reads one position's predictions from the instances of a problem's rows; `slots` gives each
 * row's instance after `first`, or SIZE_MAX for the rows of other problems. */
static void read_predictions(Objective *objective, const Batch *batch, size_t first,
                             const size_t *slots, double *predictions) {
  const Problem *problem = &objective->study->problem;
  const double *loaded = NULL;
  for (size_t point = 0; point < objective->point_count; point++) {
    const Measurement *measured = &objective->plan->measurements[point];
    const MeasuredQuantity *quantity = &objective->plan->quantities[measured->quantity];
    if (slots[measured->row] == SIZE_MAX) continue;
    size_t at = (first + slots[measured->row]) * problem->time_count + measured->time;
    if (batch->status[at] != STATUS_OK) {
      predictions[point] = NAN;
    } else if (quantity->kind == MEASURED_OUTPUT) {
      predictions[point] = batch->outputs[at * problem->output_count + quantity->output];
    } else {
      const DistributionShape *shape = objective->curve.shape;
      const double *volumes =
          batch->distributions +
          (at * shape->population_count + quantity->population) * shape->grid.class_count;
      if (volumes != loaded) curve_load(&objective->curve, loaded = volumes);
      const CurvePlace *places = objective->places + 2 * point;
      predictions[point] = (quantity->kind == MEASURED_COUNT ? curve_number : curve_volume_share)(
          &objective->curve, places[0], places[1]);
    }
  }
}

void objective_read_rows(Objective *objective, const Batch *batch, double *predictions) {
  size_t *slots = allocate(batch->count, sizeof *slots);
  for (size_t row = 0; row < batch->count; row++) slots[row] = row;
  read_predictions(objective, batch, 0, slots, predictions);
  release(slots);
}

static bool predict_problem(Objective *objective, size_t problem, const double *positions,
                            size_t count, double *predictions, Error *error) {
  const Design *design = &objective->study->design;
  Arena arena = {0};
  size_t *slots = arena_allocate(&arena, design->samples, sizeof *slots), rows = 0;
  for (size_t row = 0; row < design->samples; row++)
    slots[row] = objective->plan->row_problems[row] == problem ? rows++ : SIZE_MAX;

  Batch batch = batch_allocate(&objective->study->problem, count * rows, &arena);
  double *values = arena_allocate(&arena, batch.count * design->columns, sizeof *values);
  batch.values = values;
  for (size_t i = 0; i < count; i++)
    for (size_t row = 0; row < design->samples; row++) {
      if (slots[row] == SIZE_MAX) continue;
      design_values(design, row, 1, values);
      for (size_t j = 0; j < objective->unknown_count; j++)
        values[objective->unknowns[j].column] =
            unknown_value(&objective->unknowns[j], positions[i * objective->unknown_count + j]);
      values += design->columns;
    }
  bool ok = evaluator_solve(objective->evaluator, problem, &batch, error);
  objective->flops += (double)batch.rate_evaluations *
                      evaluator_plan(objective->evaluator, problem)->flops_per_rate;
  for (size_t i = 0; ok && i < count; i++)
    read_predictions(objective, &batch, i * rows, slots, predictions + i * objective->point_count);
  arena_free(&arena);
  return ok;
}

/* How many positions are solved at once, at most `left`. */
static size_t batch_length(const Objective *objective, size_t left) {
  const Problem *problem = &objective->study->problem;
  size_t each = objective->study->design.samples * problem->time_count *
                (problem->output_count + batch_distribution_size(problem));
  size_t most = BATCH_VALUES / (each + objective->point_count) + 1;
  return left < most ? left : most;
}

size_t objective_room(const Objective *objective) {
  const Study *study = objective->study;
  double instances = objective->positions * (double)study->design.samples;
  size_t room = evaluator_room(objective->evaluator, objective->flops / fmax(instances, 1));
  /* Each problem has batches of its own. */
  return batch_length(objective, room * study->problem_count / study->design.samples);
}

bool objective_predict(Objective *objective, const double *positions, size_t count,
                       double *predictions, Error *error) {
  for (size_t done = 0, length = 0; done < count; done += length) {
    length = batch_length(objective, count - done);
    for (size_t problem = 0; problem < objective->study->problem_count; problem++)
      if (!predict_problem(objective, problem, positions + done * objective->unknown_count, length,
                           predictions + done * objective->point_count, error))
        return false;
    objective->positions += (double)length;
  }
  return true;
}

bool objective_scores(Objective *objective, const double *positions, size_t count, double *scores,
                      Error *error) {
  if (!objective_predict(objective, positions, count, scores, error)) return false;
  for (size_t i = 0; i < count * objective->point_count; i++)
    scores[i] = objective_score(objective, i % objective->point_count, scores[i]);
  return true;
}

bool objective_sums(Objective *objective, const double *positions, size_t count, double *sums,
                    Error *error) {
  size_t points = objective->point_count;
  double *scores = allocate(batch_length(objective, count) * points, sizeof *scores);
  bool ok = true;
  for (size_t done = 0, length = 0; ok && done < count; done += length) {
    length = batch_length(objective, count - done);
    ok = objective_scores(objective, positions + done * objective->unknown_count, length, scores,
                          error);
    for (size_t i = 0; i < length; i++) {
      double sum = 0;
      for (size_t point = 0; point < points; point++)
        sum += pow(objective->targets[point] - scores[i * points + point], 2);
      sums[done + i] = isnan(sum) ? INFINITY : sum;
    }
  }
  release(scores);
  return ok;
}

bool objective_solve_rows(Objective *objective, Batch *batch, Arena *arena, Error *error) {
  const Design *design = &objective->study->design;
  const Problem *problem = &objective->study->problem;
  *batch = batch_allocate(problem, design->samples, arena);
  batch->values = design->rows;
  const size_t *problems = objective->plan->row_problems;
  for (size_t row = 0, end = 0; row < design->samples; row = end) {
    while (end < design->samples && problems[end] == problems[row]) end++;
    Batch part = batch_part(problem, batch, row, end - row);
    if (!evaluator_solve(objective->evaluator, problems[row], &part, error)) return false;
  }
  return true;
}

void objective_stencil(const Objective *objective, const double *position, double *stencil) {
  size_t count = objective->unknown_count;
  for (size_t i = 0; i < 2 * count; i++) {
    size_t j = i / 2;
    /* Between the solver's error over the step, and the curvature across it. */
    double step =
        cbrt(objective->tolerance) / 10 * unknown_scale(&objective->unknowns[j], position[j]);
    memcpy(stencil + i * count, position, count * sizeof *stencil);
    stencil[i * count + j] = i % 2 ? fmin(position[j] + step, 1) : fmax(position[j] - step, 0);
  }
}

void objective_jacobian(const Objective *objective, const double *position, const double *scores,
                        const double *stencil, const double *stencil_scores, double *jacobian) {
  size_t count = objective->unknown_count, points = objective->point_count;
  for (size_t j = 0; j < count; j++)
    for (size_t point = 0; point < points; point++) {
      double at[2], score[2];
      for (size_t side = 0; side < 2; side++) {
        score[side] = stencil_scores[(2 * j + side) * points + point];
        at[side] = stencil[(2 * j + side) * count + j];
        if (!isfinite(score[side])) {
          score[side] = scores[point];
          at[side] = position[j];
        }
      }
      jacobian[j * points + point] = at[1] > at[0] ? (score[1] - score[0]) / (at[1] - at[0]) : 0;
    }
}
