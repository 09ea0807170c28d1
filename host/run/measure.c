#include "run/measure.h"

#include "run/accuracy_cache.h"

#include <math.h>

double work_beside(double flops) {
  /* A tenth of the time of a device that does 1e11 operations a second. */
  return fmin(WORK_UNASKED + flops / 1000, WORK_AT_MOST);
}

double flops_of_design(const Design *design, double flops_per_rate) {
  const double fewest_rates = 100;
  return design_size(design) * fewest_rates * flops_per_rate;
}

bool truth_find(Truth *truth, const Study *study, const InstanceList *instances, double most_work,
                Error *error) {
  *truth = (Truth){.study = study, .instances = instances};
  truth->sizes = pilot_sizes(study, &truth->size_count);
  truth->reference = reference_find((Pilot){.problems = study->problems,
                                            .problem_count = study->problem_count,
                                            .count = instances->count,
                                            .values = instances->values,
                                            .problem_of = instances->problem_of,
                                            .sizes = truth->sizes,
                                            .size_count = truth->size_count,
                                            .accuracy = study->accuracy.target,
                                            .most_work = most_work},
                                    error);
  return truth->reference != NULL;
}

void truth_free(Truth *truth) {
  if (truth->reference) reference_free(truth->reference);
  release(truth->sizes);
  *truth = (Truth){0};
}

bool truth_solve_alike(const Truth *truth, const Pool *pool, Batch *batch, Arena *arena,
                       Error *error) {
  const size_t *problem_of = truth->instances->problem_of;
  *batch = batch_allocate(pool->problems, reference_count(truth->reference), arena);
  batch->values = truth->instances->values;
  for (size_t first = 0, end = 0; first < batch->count; first = end) {
    while (end < batch->count && problem_of[end] == problem_of[first]) end++;
    Batch part = batch_part(pool->problems, batch, first, end - first);
    if (!engine_solve(pool_engine(pool, 0, problem_of[first]), &part, error)) return false;
  }
  return true;
}

typedef struct {
  double count, mean, squares;
} Moments;

static void moments_add(Moments *moments, double value) {
  double step = value - moments->mean;
  moments->mean += step / ++moments->count;
  moments->squares += step * (value - moments->mean);
}

/* Against the wider of the two sides, as a grid may hide all of an output's variation. */
static double distortion_of(const Truth *truth, const Batch *solved, size_t series,
                            double scatter) {
  const double fewest_instances = 3;
  const Problem *problem = &truth->study->problem;
  Moments ours = {0}, true_ones = {0};
  for (size_t i = 0; i < solved->count; i++) {
    double value = solved->outputs[i * problem->time_count * problem->output_count + series];
    double true_value = reference_outputs(truth->reference, i)[series];
    if (!isfinite(value) || !isfinite(true_value)) continue;
    moments_add(&ours, value);
    moments_add(&true_ones, true_value);
  }
  if (ours.count < fewest_instances) return NAN;
  double spread = sqrt(fmax(ours.squares, true_ones.squares) / (ours.count - 1));
  return spread > 0 ? scatter / spread : 0;
}

static size_t count_needless_failures(const Truth *truth, const Batch *solved) {
  const Problem *problem = &truth->study->problem;
  size_t last = problem->time_count - 1, count = 0;
  for (size_t i = 0; i < solved->count; i++) {
    if (solved->status[i * problem->time_count + last] == STATUS_OK) continue;
    const double *outputs = reference_outputs(truth->reference, i) + last * problem->output_count;
    size_t output = 0;
    while (output < problem->output_count && !isfinite(outputs[output])) output++;
    count += output < problem->output_count;
  }
  return count;
}

static void compare(const Truth *truth, const Problem *problem, const Batch *solved,
                    ErrorEstimate *estimate, Arena *arena) {
  size_t outputs = estimate->output_count, count = problem->time_count * outputs;
  SeriesError *errors = arena_allocate(arena, count, sizeof *errors);
  if (solved->count) reference_compare(truth->reference, problem, solved, errors);
  estimate->errors = arena_allocate(arena, count, sizeof(double));
  estimate->distortions = arena_allocate(arena, count, sizeof(double));
  for (size_t i = 0; i < count; i++) {
    size_t output = i % outputs, series = i / outputs * problem->output_count + output;
    estimate->errors[i] = solved->count ? errors[i].error : NAN;
    estimate->distortions[i] = output < problem->output_count
                                   ? distortion_of(truth, solved, series, errors[i].scatter)
                                   : NAN;
  }
}

static const char *cause_of(const Diagnosis *diagnosis, Arena *arena) {
  const char *clauses[] = {diagnosis->grid_ends, diagnosis->start, diagnosis->nucleus};
  Text text = {0};
  for (size_t i = 0; i < COUNT_OF(clauses); i++)
    if (clauses[i]) text_printf(&text, "%s%s", text.length ? "; " : "", clauses[i]);
  return arena_adopt(arena, text.data);
}

json_t *truth_estimate(const Truth *truth, const Pool *pool, Error *error) {
  const Diagnosis *diagnosis = reference_diagnosis(truth->reference);
  Arena arena = {0};
  Batch solved;
  json_t *json = NULL;
  if (truth_solve_alike(truth, pool, &solved, &arena, error)) {
    ErrorEstimate estimate = {.instances = solved.count,
                              .output_count =
                                  pool->problems->output_count + (truth->size_count > 0),
                              .cause = cause_of(diagnosis, &arena),
                              .unresolved = diagnosis->unresolved,
                              .by_sieves = diagnosis->by_sieves,
                              .has_no_grid = diagnosis->has_no_grid,
                              .is_tensor = pool->problems->shape->grid.axis_count > 1,
                              .needless_failures = count_needless_failures(truth, &solved)};
    compare(truth, pool->problems, &solved, &estimate, &arena);
    json = estimate_to_json(&estimate, pool->problems);
    if (solved.count)
      json_object_set_new(json, "reference",
                          resolution_to_json(reference_resolution(truth->reference)));
  }
  arena_free(&arena);
  return json;
}

static bool is_intact(json_t *json, const Problem *problem) {
  Arena arena = {0};
  bool ok = estimate_from_json(json, problem, &(ErrorEstimate){0}, &arena);
  arena_free(&arena);
  return ok;
}

json_t *measure_error(const Study *study, const json_t *resolution, const InstanceList *instances,
                      const Pool *pool, double most_work, Error *error) {
  const EnginePlan *plan = engine_plan(pool_engine(pool, 0, 0));
  Hash key = accuracy_key(study, instances, pool->devices.items,
                          json_pack("[s O f ii]", "estimate", resolution ? resolution : json_null(),
                                    most_work, (int)plan->precision, (int)plan->strategy));
  json_t *estimate = accuracy_cache_find(key);
  if (is_intact(estimate, &study->problem)) return estimate;
  json_decref(estimate);
  Truth truth;
  bool found = truth_find(&truth, study, instances, most_work, error);
  estimate = found ? truth_estimate(&truth, pool, error) : NULL;
  truth_free(&truth);
  if (estimate) accuracy_cache_keep(key, estimate);
  return estimate;
}

Verdict verdict_of(json_t *estimate, const Problem *problem) {
  Arena arena = {0};
  ErrorEstimate read;
  Verdict verdict = {.worst.unknown = 1};
  if (estimate_from_json(estimate, problem, &read, &arena))
    verdict = (Verdict){estimate_worst(&read, problem), read.instances, read.needless_failures};
  arena_free(&arena);
  return verdict;
}
