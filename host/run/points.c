#include "run/points.h"

#include "analysis/census.h"
#include "base/context.h"
#include "methods/registry.h"
#include "run/describe.h"
#include "run/point_accuracy.h"
#include "run/reclassify.h"
#include "store/json.h"

#include <math.h>
#include <string.h>

struct PointStudy {
  Study *study;
  Notes notes;
  char *device;
  Evaluator *first_evaluator; /* of the study's own problem, while it is being described */
  Variants variants;
  Text description;
  bool knows_error; /* without an accuracy, the first call measures it */
};

static bool describe(PointStudy *points, const StudyRequest *request, Error *error) {
  /* What the engine says of the written grid does not hold for one that an accuracy chooses. */
  Notes *notes = points->study->accuracy.target > 0 ? NULL : &points->notes;
  points->first_evaluator =
      evaluator_open(&points->study->problem, 1, points->variants.placement, notes, error);
  if (!points->first_evaluator) return false;
  Provenance provenance = {.study = points->study, .request = request, .notes = &points->notes};
  if (!notes) provenance.accuracy = describe_goal(points->study);
  Manifest *manifest = describe_run(provenance, evaluator_pool(points->first_evaluator), 0, error);
  json_decref(provenance.accuracy);
  evaluator_close(points->first_evaluator);
  points->first_evaluator = NULL;
  if (!manifest) return false;
  json_append_text(&points->description, manifest->json);
  manifest_free(manifest);
  return true;
}

static void abandon(void *points) { points_free(points); }

PointStudy *points_load(const Options *options, Script script, Error *error) {
  PointStudy *points = allocate(1, sizeof *points);
  IF_OUT_OF_MEMORY(abandon, points);
  points->notes.shown = true;
  StudyRequest request = options_study_request(options, script);
  request.keeps_script = true;
  points->study = study_load(&request, &points->notes, error);
  if (options->placement.device) points->device = duplicate_string(options->placement.device);
  points->variants =
      (Variants){.study = points->study, .placement = options->placement, .notes = &points->notes};
  points->variants.placement.device = points->device;
  points->variants.placement.ranks = &SINGLE_RANK;
  if (points->study && describe(points, &request, error)) return points;
  points_free(points);
  return NULL;
}

void points_free(PointStudy *study) {
  evaluator_close(study->first_evaluator);
  variants_free(&study->variants);
  study_free(study->study);
  notes_free(&study->notes);
  text_free(&study->description);
  release(study->device);
  release(study);
}

const Problem *points_problem(const PointStudy *study) { return &study->study->problem; }
const char *points_description(const PointStudy *study) { return study->description.data; }

static bool find_parameter(const Study *study, const char *name, size_t *index, Error *error) {
  const Problem *problem = &study->problem;
  for (*index = 0; *index < problem->parameter_count; ++*index)
    if (strcmp(problem->parameters[*index].name, name) == 0) return true;
  Text known = {0};
  for (size_t i = 0; i < problem->parameter_count; i++)
    text_printf(&known, "%s%s", i ? ", " : "", problem->parameters[i].name);
  error_set(error, ERROR_INPUT, "the model '%s' has no parameter '%s'; it has %s",
            study->model_name, name, known.data ? known.data : "none");
  text_free(&known);
  return false;
}

static bool check_value(const Parameter *parameter, double value, size_t point, Error *error) {
  if (!isfinite(value))
    return fail_input(error, "%s must be a finite number, but is %g at point %zu", parameter->name,
                      value, point);
  if (value >= parameter->least && value <= parameter->most) return true;
  bool is_low = value < parameter->least;
  return fail_input(error, "%s must be at %s %g, but is %g at point %zu", parameter->name,
                    is_low ? "least" : "most", is_low ? parameter->least : parameter->most, value,
                    point);
}

static bool check_points(const Study *study, Points points, size_t *parameters, Error *error) {
  for (size_t column = 0; column < points.name_count; column++) {
    if (!find_parameter(study, points.names[column], &parameters[column], error)) return false;
    for (size_t other = 0; other < column; other++)
      if (parameters[other] == parameters[column])
        return fail_input(error, "%s is given twice", points.names[column]);
    for (size_t point = 0; point < points.count; point++)
      if (!check_value(&study->problem.parameters[parameters[column]],
                       points.values[point * points.name_count + column], point, error))
        return false;
  }
  return true;
}

/* A part at a time, so that the rows of all varied parameters take little memory. The results have
 * the written classes, whatever those that are solved. */
static bool solve(Evaluator *evaluator, const Study *study, Supplied supplied, Batch *results,
                  Arena *arena, Error *error) {
  enum { PART_VALUES = 1 << 22 };
  const Problem *problem = evaluator_pool(evaluator)->problems, *own = &study->problem;
  bool changes_classes = results->distributions && study->accuracy.target > 0;
  size_t classes = changes_classes ? problem->time_count * batch_distribution_size(problem) : 0;
  size_t most = (size_t)fmin((double)supplied.count,
                             ceil(PART_VALUES / (double)(problem->varied_count + classes + 1)));
  double *rows = arena_allocate(arena, most, problem->varied_count * sizeof *rows);
  double *solved_volumes = arena_allocate(arena, most, classes * sizeof *solved_volumes);
  evaluator_stage(evaluator, supplied.count > 1 ? "solving" : NULL, supplied.count);
  bool ok = true;
  for (size_t first = 0; ok && first < supplied.count; first += most) {
    size_t left = supplied.count - first;
    Batch part = batch_part(own, results, first, left < most ? left : most);
    supplied_rows(supplied, problem, first, part.count, rows);
    part.values = rows;
    double *volumes = part.distributions;
    if (changes_classes) part.distributions = solved_volumes;
    ok = evaluator_solve(evaluator, 0, &part, error);
    if (ok && changes_classes)
      reclassify(problem->shape, solved_volumes, part.count * own->time_count, own->shape, volumes);
  }
  evaluator_stage(evaluator, NULL, 0);
  return ok;
}

static bool learn_error(PointStudy *points, const Evaluator *evaluator, Supplied supplied,
                        Error *error) {
  AccuracyGoal goal = points->study->accuracy;
  if (points->knows_error || goal.is_skipped || goal.target > 0) return true;
  points->knows_error = warn_of_error_at(&points->variants, evaluator, supplied, error);
  return points->knows_error;
}

static void warn_of_results(const Problem *own, Supplied supplied, Batch results,
                            Outcome *outcome) {
  Problem problem = *own;
  problem.varied = supplied.parameters;
  problem.varied_count = supplied.columns;
  results.values = supplied.values;
  Notes notes = {.shown = true};
  outcome->failed_instances = census_of_points(&problem, &results, &notes);
  notes_free(&notes);
}

static void drop_variants(void *variants) { variants_free(variants); }

bool points_evaluate(PointStudy *study, Points points, Batch results, Outcome *outcome,
                     Error *error) {
  const Problem *own = &study->study->problem;
  if (results.distributions && !own->distributions)
    return fail_input(error, "the study gives no distributions; add distributions = true to it");
  Arena arena = {0};
  size_t *parameters = arena_allocate(&arena, points.name_count, sizeof *parameters);
  Supplied supplied = {parameters, points.name_count, points.values, points.count};
  bool ok = check_points(study->study, points, parameters, error);
  if (ok && points.count) {
    if (!results.status) results.status = arena_allocate(&arena, points.count, own->time_count);
    results.remarks = arena_allocate(&arena, points.count, 1);
    IF_OUT_OF_MEMORY(drop_variants, &study->variants);
    Evaluator *evaluator = variants_find(&study->variants, supplied, error);
    ok = evaluator && solve(evaluator, study->study, supplied, &results, &arena, error) &&
         learn_error(study, evaluator, supplied, error);
    if (ok) warn_of_results(own, supplied, results, outcome);
  }
  arena_free(&arena);
  return ok;
}
