#include "commands/refine.h"

#include "accuracy/fractions.h"
#include "analysis/census.h"
#include "analysis/numerical_error.h"
#include "analysis/phrases.h"
#include "base/columns.h"
#include "base/option_names.h"
#include "base/units.h"
#include "commands/commands.h"
#include "run/measure.h"

#include <math.h>

static const double WORK_OF_REFINING = 1.5e10;
static const double SIEVES_ACCURACY = 1e-3; /* to which their own error is found */
static const double ROUNDING = 1e-11;

/* It owns all that must be closed however the work ends. */
typedef struct {
  Study written;
  const Problem *problem;
  Placement placement;
  Notes *notes;
  InstanceList nominal;
  Evaluator *evaluator;
  Problem tight_problem;
  Batch as_given, tight; /* the second has next to no error of the solver's */
  Truth truth;
  SeriesError *errors; /* of `tight` */
  Arena arena;
} Refinement;

/* A nominal value outside its range, such as a feed rate of 0, would not stand for the study. */
static const double *typical_values(const Study *study, Arena *arena, Notes *notes) {
  double *values = arena_allocate(arena, study->design.columns, sizeof *values);
  for (size_t column = 0; column < study->design.columns; column++) {
    const Parameter *parameter = varied_parameter(&study->problem, column);
    const Range *range = &study->design.ranges[column];
    values[column] = parameter->nominal;
    if (values[column] >= range_between_ends(range, 0) &&
        values[column] <= range_between_ends(range, 1))
      continue;
    values[column] =
        range->levels ? range->levels[range->level_count / 2] : range_quantile(range, 0.5);
    notes_add(notes, NOTE_INFO, "%s takes %s = %g, as its nominal value is out of its range",
              option_switch("refine").text, parameter->name, values[column]);
  }
  return values;
}

static bool solve_nominal(Refinement *refinement, const Problem *problem, Batch *batch,
                          Error *error) {
  *batch = batch_allocate(problem, 1, &refinement->arena);
  batch->values = refinement->nominal.values;
  refinement->evaluator = evaluator_open(problem, 1, refinement->placement, NULL, error);
  bool ok = refinement->evaluator &&
            evaluator_prepare(refinement->evaluator, (InstanceSample){batch->values, 1, .total = 1},
                              NULL, 0, error) &&
            engine_solve(pool_engine(evaluator_pool(refinement->evaluator), 0, 0), batch, error);
  evaluator_close(refinement->evaluator);
  refinement->evaluator = NULL;
  Status status = batch->status[problem->time_count - 1];
  return ok && (status == STATUS_OK ||
                fail_run(error, "the nominal instance failed: %s", status_meaning(status)));
}

static bool find_truth(Refinement *refinement, Error *error) {
  Truth *truth = &refinement->truth;
  if (!truth_find(truth, &refinement->written, &refinement->nominal, WORK_OF_REFINING, error))
    return false;
  if (!reference_diagnosis(truth->reference)->by_sieves) return true;
  notes_add(refinement->notes, NOTE_INFO,
            "a run counts the classes of the scheme \"sieve\" as part of the model; here they are "
            "compared with the continuous equation");
  truth_free(truth);
  refinement->written.accuracy.target = SIEVES_ACCURACY;
  return truth_find(truth, &refinement->written, &refinement->nominal, WORK_OF_REFINING, error);
}

static void add_error(Columns *table, double relative, double doubt) {
  if (!isfinite(relative))
    columns_add(table, "unknown");
  else if (fmax(fabs(relative), doubt) < ROUNDING)
    columns_add(table, "none");
  else if (fabs(relative) <= doubt)
    columns_add(table, "below %.1g%%", 200 * doubt);
  else
    columns_add(table, fabs(relative) < 0.995 ? "%+.2g%%" : "%+.0f%%", 100 * relative);
}

/* Whether the error was judged against something larger than the true value. */
static bool is_judged_otherwise(const Refinement *refinement, size_t series) {
  const Reference *reference = refinement->truth.reference;
  if (!reference_count(reference)) return false;
  double truth = reference_outputs(reference, 0)[series];
  double gap = fabs(refinement->tight.outputs[series] - truth);
  return gap > 1.01 * fabs(refinement->errors[series].signed_error * truth);
}

static void add_row(Columns *table, const Refinement *refinement, size_t series, bool has_grid) {
  const Problem *problem = refinement->problem;
  const Output *output = &problem->outputs[series % problem->output_count];
  const Reference *reference = refinement->truth.reference;
  const SeriesError *error = &refinement->errors[series];
  double value = refinement->as_given.outputs[series], tight = refinement->tight.outputs[series];
  double truth = reference_count(reference) ? reference_outputs(reference, 0)[series] : NAN;
  bool converged = !isnan(error->error);
  columns_add(table, "%s", output->name);
  columns_add(table, "%s", quantity(value, output->unit).text);
  columns_add(table, "%s", converged ? quantity(truth, output->unit).text : "not converged");
  add_error(table, value == tight ? 0 : (value - tight) / fabs(tight), 0);
  if (has_grid) add_error(table, isnan(value) ? NAN : error->signed_error, error->doubt);
}

static void print_errors(const Refinement *refinement, bool has_grid) {
  static const char *const titles[] = {"output", "value", "true value", "solver error",
                                       "grid error"};
  const Problem *problem = refinement->problem;
  Columns table = {.width = COUNT_OF(titles) - !has_grid};
  size_t last = problem->time_count - 1, worst = 0, unknown = 0;
  answer("\nErrors of the nominal instance at %s\n", phrase_time(problem->times[last]).text);
  for (size_t i = 0; i < table.width; i++) columns_add(&table, "%s", titles[i]);
  double largest = -1;
  for (size_t output = 0; output < problem->output_count; output++) {
    size_t series = last * problem->output_count + output;
    add_row(&table, refinement, series, has_grid);
    double size = fabs(refinement->errors[series].signed_error);
    unknown += isnan(size) != 0;
    if (!(size > largest)) continue;
    largest = size;
    worst = output;
  }
  Text text = {0};
  columns_print(&table, &text);
  answer("%s", text.data);
  text_free(&text);
  for (size_t output = 0; has_grid && output < problem->output_count; output++)
    if (is_judged_otherwise(refinement, last * problem->output_count + output))
      answer("The grid error of %s is a share of %s, not of its value.\n",
             problem->outputs[output].name,
             output_is_share(problem, output) ? "1"
             : problem_is_steady(problem)     ? "its value at the start"
                                              : "its largest over time");
  if (has_grid && largest >= 0)
    answer("\n%s discretisation error is largest for %s: about %s.\n",
           unknown ? "Among those that converged, the grid's" : "The grid's",
           problem->outputs[worst].name, percentage(largest).text);
}

static void print_diagnosis(const Refinement *refinement) {
  const Diagnosis *diagnosis = reference_diagnosis(refinement->truth.reference);
  const char *causes[] = {diagnosis->grid_ends, diagnosis->start, diagnosis->nucleus};
  /* They concern the written grid, which an accuracy replaces. */
  bool is_written = refinement->problem->process == refinement->written.problem.process;
  for (size_t i = 0; is_written && i < COUNT_OF(causes); i++)
    if (causes[i]) answer("A cause: %s.\n", causes[i]);
  if (diagnosis->unresolved) answer("Not converged: %s.\n", diagnosis->unresolved);
}

static bool refine(void *data, Error *error) {
  Refinement *refinement = data;
  const Problem *problem = refinement->problem;
  Problem *tight = &refinement->tight_problem;
  *tight = *problem;
  tight->solver = (SolverSettings){problem->solver.rtol / 100, problem->solver.atol / 100,
                                   (uint32_t)fmin(20.0 * problem->solver.max_steps, UINT32_MAX)};
  if (!solve_nominal(refinement, problem, &refinement->as_given, error) ||
      !solve_nominal(refinement, tight, &refinement->tight, error) ||
      !find_truth(refinement, error))
    return false;
  census_of_points(problem, &refinement->as_given, refinement->notes);
  const Reference *reference = refinement->truth.reference;
  refinement->errors = arena_allocate(&refinement->arena, problem->time_count,
                                      problem->output_count * sizeof(SeriesError));
  refinement->tight.count = reference_count(reference);
  reference_compare(reference, tight, &refinement->tight, refinement->errors);
  bool has_grid = !reference_diagnosis(reference)->has_no_grid;
  if (!has_grid && problem->shape->grid.class_count)
    notes_add(refinement->notes, NOTE_INFO,
              "the grid's classes are the particles' exact sizes, so all error is the solver's");
  print_errors(refinement, has_grid);
  print_diagnosis(refinement);
  return true;
}

bool refine_print(const Study *written, const Study *solved, Placement placement, Notes *notes,
                  Error *error) {
  Refinement refinement = {.written = study_of_problem(written, &written->problem),
                           .problem = &solved->problem,
                           .placement = placement,
                           .notes = notes,
                           .nominal.columns = written->design.columns};
  instances_add(&refinement.nominal, typical_values(written, &refinement.arena, notes), 0);
  bool ok = attempt(refine, &refinement, error);
  evaluator_close(refinement.evaluator);
  truth_free(&refinement.truth);
  instances_free(&refinement.nominal);
  arena_free(&refinement.arena);
  return ok;
}
