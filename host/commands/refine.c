#include "commands/refine.h"

#include "analysis/phrases.h"
#include "base/columns.h"
#include "base/option_names.h"
#include "base/units.h"
#include "commands/commands.h"
#include "model/lowering/process.h"
#include "problem/batch.h"

#include <math.h>

typedef struct {
  const DeviceInfo *device;
  EngineOptions options;
  Arena arena;
  const double *values; /* of the varied parameters */
  /* [time][output]; the finer grids are NULL where they could not be solved */
  const double *as_given, *tight, *twice, *four_times;
} Refinement;

static const double *solve_nominal(Refinement *refinement, const Problem *problem, Error *error) {
  Engine *engine = engine_open(problem, refinement->device, refinement->options, NULL, error);
  if (!engine) return NULL;
  Batch batch = batch_allocate(problem, 1, &refinement->arena);
  batch.values = refinement->values;
  bool ok = engine_solve(engine, &batch, error);
  engine_close(engine);
  Status status = batch.status[problem->time_count - 1];
  if (ok && status != STATUS_OK)
    ok = fail_run(error, "the nominal instance failed: %s", status_meaning(status));
  return ok ? batch.outputs : NULL;
}

static const double *solve_finer(Refinement *refinement, const Problem *problem, size_t factor,
                                 Notes *notes) {
  Error error;
  Problem finer = *problem;
  finer.process = process_refined(problem->process, factor, &error);
  if (finer.process) finer.shape = &finer.process->shape;
  const double *outputs = finer.process ? solve_nominal(refinement, &finer, &error) : NULL;
  if (finer.process) process_free(finer.process);
  if (!outputs)
    notes_add(notes, NOTE_WARNING, "no result on a grid %zu times as fine: %s", factor,
              error.message);
  return outputs;
}

/* Richardson's extrapolation, at the order that three grids show, held between 1 and 2. With two
 * grids, or changes that do not shrink steadily, the lower order is the cautious guess. */
static double grid_limit(const Refinement *refinement, size_t series) {
  double coarse = refinement->tight[series], fine = refinement->twice[series];
  if (!refinement->four_times) return fine + (fine - coarse);
  double finest = refinement->four_times[series];
  double ratio = (fine - coarse) / (finest - fine);
  return finest + (finest - fine) / (fmin(fmax(ratio, 2), 4) - 1);
}

/* Returns the size of the relative error. */
static double add_error(Columns *table, double value, double truth) {
  double relative = value == truth ? 0 : (value - truth) / fabs(truth);
  if (!isfinite(relative))
    columns_add(table, "unknown");
  else
    columns_add(table, fabs(relative) < 1e-11 ? "none" : "%+.2g%%", 100 * relative);
  return fabs(relative);
}

static void print_errors(const Refinement *refinement, const Problem *problem) {
  static const char *const titles[] = {"output",     "value",      "solver error",
                                       "2× classes", "4× classes", "grid error"};
  Columns table = {.width = refinement->twice ? COUNT_OF(titles) : 3};
  size_t last = problem->time_count - 1, worst = 0;
  answer("\nErrors of the nominal instance at time %g\n", problem->times[last]);
  for (size_t i = 0; i < table.width; i++) columns_add(&table, "%s", titles[i]);
  double largest = -1;
  for (size_t output = 0; output < problem->output_count; output++) {
    size_t series = last * problem->output_count + output;
    const char *unit = problem->outputs[output].unit;
    columns_add(&table, "%s", problem->outputs[output].name);
    columns_add(&table, "%s", quantity(refinement->as_given[series], unit).text);
    add_error(&table, refinement->as_given[series], refinement->tight[series]);
    if (!refinement->twice) continue;
    columns_add(&table, "%s", quantity(refinement->twice[series], unit).text);
    columns_add(&table, "%s",
                quantity(refinement->four_times ? refinement->four_times[series] : NAN, unit).text);
    double size = add_error(&table, refinement->tight[series], grid_limit(refinement, series));
    if (isfinite(size) && size > largest) largest = size, worst = output;
  }
  Text text = {0};
  columns_print(&table, &text);
  answer("%s", text.data);
  text_free(&text);
  if (largest >= 0)
    answer("\nThe grid's discretisation error is largest for %s: about %.2g%%.\n",
           problem->outputs[worst].name, 100 * largest);
}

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

bool refine_print(const Study *study, const DeviceInfo *device, EngineOptions options, Notes *notes,
                  Error *error) {
  Refinement refinement = {.device = device, .options = options};
  refinement.values = typical_values(study, &refinement.arena, notes);
  const Problem *problem = &study->problem;
  Problem tight = *problem;
  tight.solver = (SolverSettings){problem->solver.rtol / 100, problem->solver.atol / 100,
                                  (uint32_t)fmin(20.0 * problem->solver.max_steps, UINT32_MAX)};
  refinement.as_given = solve_nominal(&refinement, problem, error);
  if (refinement.as_given) refinement.tight = solve_nominal(&refinement, &tight, error);
  if (refinement.tight && problem->shape->grid.class_count > 0)
    refinement.twice = solve_finer(&refinement, &tight, 2, notes);
  /* Splitting every axis of a tensor grid in four would cost thousands of times the study's own. */
  if (refinement.twice && problem->shape->grid.axis_count == 1)
    refinement.four_times = solve_finer(&refinement, &tight, 4, notes);
  if (refinement.tight) print_errors(&refinement, problem);
  arena_free(&refinement.arena);
  return refinement.tight != NULL;
}
