/* pbsweep check: every input error, the plan and its size. */
#include "analysis/phrases.h"
#include "commands/commands.h"
#include "commands/refine.h"
#include "methods/method.h"
#include "methods/registry.h"
#include "problem/batch.h"
#include "run/choose.h"
#include "store/json.h"

#include <inttypes.h>

static void print_range(const Parameter *parameter, const Range *range) {
  answer("  %s: ", parameter->name);
  if (range->levels)
    answer("%zu value%s from %g to %g", range->level_count, range->level_count == 1 ? "" : "s",
           range->low, range->high);
  else if (range->kind == RANGE_NORMAL)
    answer("normal, mean %g, sd %g", range->centre, range->spread);
  else if (range->kind == RANGE_LOGNORMAL)
    answer("lognormal, gsd %g, median %g", range->spread, range->centre);
  else
    answer("%s from %g to %g",
           range->kind == RANGE_LEVELS ? "listed" : range_kind_name(range->kind), range->low,
           range->high);
  answer("%s%s\n", *parameter->unit ? " " : "", parameter->unit);
}

static void print_method(const Study *study) {
  const Method *method = method_of(&study->design);
  if (!method->print_plan) return;
  Text lines = {0};
  method->print_plan(&lines, study);
  answer("%s", text_string(&lines));
  text_free(&lines);
}

static void print_study(const Study *study) {
  const Problem *problem = &study->problem;
  const DistributionShape *shape = problem->shape;
  answer("Model:      %s, %zu parameter%s", study->model_name, problem->parameter_count,
         problem->parameter_count == 1 ? "" : "s");
  for (size_t axis = 0; axis < shape->grid.axis_count; axis++)
    answer("%s%zu", axis ? " × " : ", ", shape->grid.axes[axis].count);
  answer("%s\nAnalysis:   %s\n", shape->grid.axis_count ? " classes" : "",
         study->design.type->name);
  for (size_t column = 0; column < problem->varied_count; column++)
    print_range(varied_parameter(problem, column), &study->design.ranges[column]);
  print_method(study);
  answer("Instances:  %" PRIu64 "\n", design_instances(&study->design));
  if (problem_is_steady(problem))
    answer("Times:      the steady state\n");
  else
    answer("Times:      %zu, from %g to %g\n", problem->time_count, problem->times[0],
           problem->times[problem->time_count - 1]);
  answer("Outputs:   ");
  for (size_t output = 0; output < problem->output_count; output++)
    answer("%s %s", output ? "," : "", problem->outputs[output].name);
  answer("%s\n", problem->distributions ? " (and whole distributions)" : "");
}

static void print_bytes(double bytes, const char *what) {
  static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB"};
  size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < COUNT_OF(units); unit++) bytes /= 1000;
  answer("%.3g %s %s", bytes, units[unit], what);
}

static void print_size(const Study *study) {
  enum { CSV_CELL = 21 }; /* 17 digits, a point, leading zeros or an exponent, and a comma */
  const Problem *problem = &study->problem;
  double instances = design_size(&study->design), rows = instances * (double)problem->time_count;
  double numbers = instances * (double)problem->varied_count +
                   rows * (double)(problem->output_count + batch_distribution_size(problem));
  answer("Results:    about ");
  if (study->stores_nothing) {
    StoredResults results = {problem, &study->design, .has_target = study->accuracy.target > 0};
    StudySums *sums = method_open_sums(&results, 0, design_instances(&study->design));
    print_bytes((double)gathering_whole_bytes(sums->gathering), "in sums.bin, and no instances\n");
    method_close_sums(sums);
    return;
  }
  print_bytes(numbers * sizeof(double) + rows, "in results.zarr");
  if (study->csv) {
    answer(", ");
    print_bytes(rows * CSV_CELL * (double)(problem->varied_count + problem->output_count + 1),
                "in results.csv");
  }
  answer("\n");
}

static void print_plan(const Study *study, const DeviceInfo *device, const Selection *selection) {
  const EnginePlan *plan = engine_plan(selection_engine(selection, 0));
  answer("Device:     %s\n", device->name);
  answer("Strategy:   %s, in %s: %s\n", strategy_name(plan->strategy),
         precision_name(plan->precision), selection_precedent(selection).reason);
  Text rivals = {0};
  if (!method_of(&study->design)->search)
    selection_list_rivals(selection, design_size(&study->design), &rivals);
  if (rivals.length)
    answer("            if the run proves long, it first times %s too, and keeps the fastest\n",
           rivals.data);
  text_free(&rivals);
  answer("Solver:     %zu equations; rtol %g, atol %g, at most %" PRIu32 " steps; ",
         plan->equations, plan->solver.rtol, plan->solver.atol, plan->solver.max_steps);
  print_bytes((double)plan->bytes_per_instance, "an instance\n");
}

static void print_choice(const Study *study, const json_t *choice) {
  answer("Accuracy:   %g, by %s%s\n", study->accuracy.target,
         json_member_text(choice, "description"),
         method_of(&study->design)->search ? "; finer if the answer needs it" : "");
}

static bool check_device(const Study *study, const DeviceInfo *device, Placement placement,
                         const CommandLine *line, Notes *notes, Error *error) {
  Selection *selection = selection_open(&study->problem, 1, device, placement, notes, error);
  if (!selection) return false;
  if (line->source) {
    char *source = engine_source(selection_engine(selection, 0));
    answer("%s", source);
    release(source);
  } else {
    print_plan(study, device, selection);
  }
  selection_close(selection);
  return true;
}

static bool check_solving(const Study *written, const Study *solved, Placement placement,
                          const CommandLine *line, Notes *notes, Error *error) {
  if (!line->source) print_size(solved);
  DeviceList devices = {0};
  bool ok = devices_list(&devices, error) && devices_choose(&devices, placement.device, error);
  for (size_t i = 0; ok && i < (line->source ? 1 : devices.count); i++)
    ok = check_device(solved, &devices.items[i], placement, line, notes, error);
  release(devices.items);
  return ok && (!line->refine || refine_print(written, solved, placement, notes, error));
}

static bool check_with_accuracy(const Study *study, const CommandLine *line, Notes *notes,
                                Error *error) {
  json_t *choice = choose_for_design(study, line->options->placement, error);
  Study *resolved = choice ? study_at_choice(study, choice, error) : NULL;
  if (resolved && !line->source) print_choice(study, choice);
  bool ok =
      resolved && check_solving(study, resolved, choice_placement(choice, line->options->placement),
                                line, notes, error);
  resolved_study_free(resolved);
  json_decref(choice);
  return ok;
}

bool command_check(const CommandLine *line, Notes *notes, Error *error) {
  StudyRequest request =
      options_study_request(line->options, (Script){line->operands[0], NULL, line->operands + 1});
  Study *study = study_load(&request, notes, error);
  if (!study) return false;
  if (!line->source) print_study(study);
  bool ok = study->accuracy.target > 0
                ? check_with_accuracy(study, line, notes, error)
                : check_solving(study, study, line->options->placement, line, notes, error);
  study_free(study);
  return ok;
}
