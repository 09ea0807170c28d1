/* The API's studies, which are solved at the caller's points. */
#include "api/handles.h"

#include <math.h>

typedef struct {
  pb_context *owner;
  Script script;
  pb_study **study;
} LoadCall;

static bool load(void *data, Error *error) {
  const LoadCall *call = data;
  if (!api_require(call->script.path, "path", error) || !api_require(call->study, "study", error))
    return false;
  pb_study *study = allocate(1, sizeof *study);
  study->points = points_load(&call->owner->options, call->script, error);
  if (!study->points) {
    release(study);
    return false;
  }
  study->owner = call->owner;
  study->next = call->owner->studies;
  call->owner->studies = study;
  *call->study = study;
  return true;
}

pb_result pb_load(pb_context *context, const char *path, const char *source,
                  const char *const *arguments, pb_study **study) {
  if (study) *study = NULL;
  return api_call(context, load, &(LoadCall){context, {path, source, arguments}, study});
}

static bool unload(void *points, Error *error) {
  (void)error;
  points_free(points);
  return true;
}

void pb_study_free(pb_study *study) {
  if (!study) return;
  pb_study **link = &study->owner->studies;
  while (*link != study) link = &(*link)->next;
  *link = study->next;
  context_run(study->owner->context, unload, study->points, &(Error){0});
  release(study);
}

size_t pb_count(const pb_study *study, pb_list list) {
  if (!study) return 0;
  const Problem *problem = points_problem(study->points);
  switch (list) {
  case PB_PARAMETERS: return problem->parameter_count;
  case PB_OUTPUTS: return problem->output_count;
  case PB_TIMES: return problem->time_count;
  case PB_CLASSES: return batch_distribution_size(problem);
  default: return 0;
  }
}

const char *pb_name(const pb_study *study, pb_list list, size_t index) {
  if (index >= pb_count(study, list)) return NULL;
  const Problem *problem = points_problem(study->points);
  switch (list) {
  case PB_PARAMETERS: return problem->parameters[index].name;
  case PB_OUTPUTS: return problem->outputs[index].name;
  case PB_CLASSES:
    return problem->shape->populations[shape_place(problem->shape, index).population];
  default: return NULL;
  }
}

double pb_value(const pb_study *study, pb_list list, size_t index) {
  if (index >= pb_count(study, list)) return NAN;
  const Problem *problem = points_problem(study->points);
  switch (list) {
  case PB_PARAMETERS: return problem->parameters[index].nominal;
  case PB_TIMES: return problem->times[index];
  case PB_CLASSES: {
    ShapePlace place = shape_place(problem->shape, index);
    return shape_grid(problem->shape, place.population)->diameters[place.class_number];
  }
  default: return NAN;
  }
}

const char *pb_describe(const pb_study *study) {
  return study ? points_description(study->points) : NULL;
}

typedef struct {
  pb_study *study;
  Points points;
  Batch results;
} EvaluateCall;

static bool evaluate(void *data, Error *error) {
  const EvaluateCall *call = data;
  const Points *points = &call->points;
  bool ok = !points->name_count || api_require((const void *)points->names, "names", error);
  for (size_t i = 0; ok && i < points->name_count; i++)
    ok = api_require(points->names[i], "names[i]", error);
  if (ok && points->count && points->name_count) ok = api_require(points->values, "values", error);
  if (ok && points->count && pb_count(call->study, PB_OUTPUTS))
    ok = api_require(call->results.outputs, "outputs", error);
  return ok && points_evaluate(call->study->points, *points, call->results,
                               &call->study->owner->outcome, error);
}

pb_result pb_evaluate(pb_study *study, const char *const *names, size_t name_count,
                      const double *values, size_t count, double *outputs, uint8_t *status,
                      double *distributions) {
  if (!study) return PB_INPUT_ERROR;
  EvaluateCall call = {study, {names, name_count, values, count}, {.count = count}};
  call.results.outputs = outputs;
  call.results.status = status;
  call.results.distributions = distributions;
  return api_call(study->owner, evaluate, &call);
}

const char *pb_status_name(int status) {
  return status >= 0 && status < STATUS_COUNT ? status_name((Status)status) : NULL;
}
