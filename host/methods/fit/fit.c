#include "methods/fit/fit.h"

#include "analysis/phrases.h"
#include "analysis/statistics.h"
#include "methods/fit/findings.h"
#include "methods/fit/search.h"

#include <math.h>
#include <stdlib.h>

static void keep_minima(Fit *fit, const Objective *objective, const Minima *found,
                        const Uncertainty *uncertainty) {
  size_t n = objective->unknown_count;
  fit->minima = arena_allocate(fit->arena, found->count, sizeof *fit->minima);
  for (size_t i = 0; i < found->count; i++) {
    /* Inseparable parameters have a curved valley of equal fits, whose points are not rivals. */
    bool as_good = found->minima[i].sum <= 1.001 * found->minima[0].sum + uncertainty->solver_floor;
    if (i > 0 && as_good && uncertainty->rank < n) continue;
    double *values = arena_allocate(fit->arena, n, sizeof *values);
    for (size_t j = 0; j < n; j++)
      values[j] = unknown_value(&objective->unknowns[j], found->minima[i].position[j]);
    fit->minima[fit->minimum_count++] = (FitMinimum){found->minima[i].sum, values};
  }
}

static FittedParameter fitted_parameter(const Objective *objective, const Uncertainty *uncertainty,
                                        size_t j) {
  const Unknown *unknown = &objective->unknowns[j];
  const Parameter *parameter = varied_parameter(&objective->study->problem, unknown->column);
  double position = uncertainty->position[j], value = unknown_value(unknown, position);
  double error = sqrt(uncertainty->covariance[j * objective->unknown_count + j]) *
                 unknown_slope(unknown, position);
  if (uncertainty->determinations[j] != UNKNOWN_DETERMINED) error = NAN;
  double half = student_95(uncertainty->freedom) * error;
  Estimate estimate = unknown->logarithmic
                          ? (Estimate){value, value * exp(-half / value), value * exp(half / value)}
                          : (Estimate){value, value - half, value + half};
  return (FittedParameter){
      parameter->name, parameter->unit,     estimate, error, NAN, NAN, unknown->low,
      unknown->high,   unknown->logarithmic};
}

static void keep_parameters(Fit *fit, const Objective *objective, const Uncertainty *uncertainty) {
  size_t n = fit->parameter_count = objective->unknown_count;
  fit->parameters = arena_allocate(fit->arena, n, sizeof *fit->parameters);
  fit->correlations = arena_allocate(fit->arena, n * n, sizeof *fit->correlations);
  for (size_t a = 0; a < n; a++) {
    fit->parameters[a] = fitted_parameter(objective, uncertainty, a);
    for (size_t b = 0; b < n; b++) {
      const double *c = uncertainty->by_sample ? uncertainty->covariance : uncertainty->shape;
      bool known = uncertainty->determinations[a] == UNKNOWN_DETERMINED &&
                   uncertainty->determinations[b] == UNKNOWN_DETERMINED;
      fit->correlations[a * n + b] = known ? c[a * n + b] / sqrt(c[a * n + a] * c[b * n + b]) : NAN;
    }
  }
}

static void keep_influences(Fit *fit, const Objective *objective, const Uncertainty *uncertainty) {
  size_t points = objective->point_count, rank = uncertainty->rank;
  fit->influences = arena_allocate(fit->arena, fit->parameter_count * points, sizeof(double));
  for (size_t j = 0; j < fit->parameter_count; j++) {
    if (uncertainty->determinations[j] != UNKNOWN_DETERMINED) continue;
    double slope = unknown_slope(&objective->unknowns[j], uncertainty->position[j]);
    for (size_t point = 0; point < points; point++)
      for (size_t k = 0; k < rank; k++)
        fit->influences[j * points + point] += slope * uncertainty->directions[j * rank + k] *
                                               uncertainty->responses[point * rank + k];
  }
}

static void keep_points(Fit *fit, Objective *objective, const Uncertainty *uncertainty,
                        const Batch *solved) {
  const FitPlan *plan = objective->plan;
  fit->quantity_count = plan->quantity_count;
  fit->quantities = arena_allocate(fit->arena, plan->quantity_count, sizeof *fit->quantities);
  for (size_t i = 0; i < plan->quantity_count; i++) fit->quantities[i] = plan->quantities[i].label;

  fit->point_count = plan->measurement_count;
  fit->points = arena_allocate(fit->arena, fit->point_count, sizeof *fit->points);
  double *predictions = arena_allocate(&objective->arena, fit->point_count, sizeof *predictions);
  objective_read_rows(objective, solved, predictions);
  for (size_t i = 0; i < fit->point_count; i++) {
    const Measurement *m = &plan->measurements[i];
    bool sized = plan->quantities[m->quantity].kind != MEASURED_OUTPUT;
    fit->points[i] = (FitPoint){.instance = m->row,
                                .quantity = m->quantity,
                                .time = objective->study->problem.times[m->time],
                                .size = sized ? m->upper : NAN,
                                .measured = m->value,
                                .fitted = predictions[i],
                                .residual = uncertainty->residuals[i]};
  }
}

/* Judged by the cost at the best fit, since the far ends of the ranges may be much stiffer. */
static bool affords_refits(const Objective *objective, const Uncertainty *uncertainty) {
  double flops = 2 * (double)objective->plan->bootstrap * uncertainty->flops;
  return objective->plan->own_bootstrap || flops < AFFORDABLE_FLOPS;
}

static bool keep_bootstrap(Fit *fit, Objective *objective, const Uncertainty *uncertainty,
                           bool refit, Error *error) {
  if (objective->plan->bootstrap == 0 || uncertainty->freedom < 1) return true;
  size_t n = fit->parameter_count;
  evaluator_stage(objective->evaluator, "resampling the data", 0);
  double *bounds = arena_allocate(&objective->arena, 2 * n, sizeof *bounds);
  if (!bootstrap_intervals(objective, uncertainty, refit, bounds, error)) return false;
  for (size_t j = 0; j < n; j++) {
    if (uncertainty->determinations[j] != UNKNOWN_DETERMINED) continue;
    fit->parameters[j].bootstrap_low = bounds[2 * j];
    fit->parameters[j].bootstrap_high = bounds[2 * j + 1];
  }
  return true;
}

static void set_best_rows(Study *study, const Objective *objective, const double *best) {
  Design *design = &study->design;
  double *rows = arena_adopt(
      &study->arena, duplicate(design->rows, design->samples * design->columns, sizeof *rows));
  for (size_t row = 0; row < design->samples; row++)
    for (size_t j = 0; j < objective->unknown_count; j++)
      rows[row * design->columns + objective->unknowns[j].column] = best[j];
  design->rows = rows;
}

static void note_breadth(const Minima *found, Notes *notes) {
  if (found->minima[0].is_extra)
    notes_add(notes, NOTE_INFO,
              "the best fit comes from a wider search that the device had room for; "
              "samples = %zu and starts = %zu in pb.fit search as widely on any device",
              found->searched, found->starts);
  else if (found->cut_down)
    notes_add(notes, NOTE_INFO,
              "this model is costly, so the fit searched %zu points and descended from %zu; "
              "samples and starts in pb.fit ask for more",
              found->searched, found->starts);
  else if (found->is_widened)
    notes_add(notes, NOTE_INFO,
              "the device had room to search %zu points and descend from %zu, which found no "
              "better fit than the usual search",
              found->searched, found->starts);
}

static bool find_fit(Fit *fit, Study *study, Objective *objective, Batch *solved, Notes *notes,
                     Error *error) {
  Minima found;
  Uncertainty uncertainty;
  if (!search_minima(objective, &found, &objective->arena, error) ||
      !uncertainty_find(objective, found.minima[0].position, &uncertainty, &objective->arena,
                        error))
    return false;
  keep_minima(fit, objective, &found, &uncertainty);
  keep_parameters(fit, objective, &uncertainty);
  keep_influences(fit, objective, &uncertainty);
  bool refit = affords_refits(objective, &uncertainty);
  set_best_rows(study, objective, fit->minima[0].values);
  if (!objective_solve_rows(objective, solved, fit->arena, error) ||
      !keep_bootstrap(fit, objective, &uncertainty, refit, error))
    return false;
  keep_points(fit, objective, &uncertainty, solved);
  evaluator_stage(objective->evaluator, NULL, 0);
  note_breadth(&found, notes);
  if (!refit && objective->plan->bootstrap > 0 && uncertainty.freedom >= 1)
    notes_add(notes, NOTE_INFO,
              "this model is costly, so the bootstrap uses its linearisation; bootstrap = %zu in "
              "pb.fit would fit each resample afresh",
              objective->plan->bootstrap);
  if (!found.minima[0].converged)
    notes_add(
        notes, NOTE_WARNING,
        "the fit was still improving when it stopped; narrow the ranges, or fit fewer parameters");
  fit_describe(fit, objective, &uncertainty, notes);
  return true;
}

bool fit_run(Study *study, Evaluator *evaluator, Notes *notes, SearchResult *result, Error *error) {
  Fit *fit = arena_allocate(&result->arena, 1, sizeof *fit);
  fit->arena = &result->arena;
  result->found = fit;
  Objective objective;
  objective_open(&objective, study, evaluator);
  bool ok = find_fit(fit, study, &objective, &result->solved, notes, error);
  objective_close(&objective);
  return ok;
}
