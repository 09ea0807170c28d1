#include "commands/workload.h"

#include "base/clock.h"
#include "base/embedded.h"
#include "methods/registry.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Columns of the study's parameters, which are sorted by name; and its two times. */
enum { KERNEL, MEAN_VOLUME, SELECTION, COLUMNS };
enum { TIMES = 2, MOST_INSTANCES = 1 << 24 };
static const double BATCH_SECONDS = 0.6;

/* dN/dt = s V - b N^2 / 2, with a volume of 1. */
static double exact_number(double start, double b, double s, double time) {
  if (s == 0) return start / (1 + b * start * time / 2);
  double limit = sqrt(2 * s / b), progress = tanh(b * limit * time / 2);
  return limit * (start + limit * progress) / (limit + start * progress);
}

static double worst_error(const Batch *batch, bool breaks, double time) {
  double worst = 0;
  for (size_t i = 0; i < batch->count; i++) {
    const double *values = batch->values + i * COLUMNS, *numbers = batch->outputs + i * TIMES;
    double exact = exact_number(numbers[0], values[KERNEL], breaks ? values[SELECTION] : 0, time);
    double error = fabs(numbers[1] / exact - 1);
    worst = fmax(worst, isnan(error) ? INFINITY : error);
  }
  return worst;
}

static bool time_batch(Engine *engine, const Study *study, size_t count, WorkloadTiming *result,
                       double *seconds, Error *error) {
  double *values = allocate(count, (COLUMNS + TIMES) * sizeof *values);
  Batch batch = {count, values, values + count * COLUMNS, .status = allocate(count, TIMES)};
  design_values(&study->design, 0, count, values);
  double start = wall_seconds();
  bool ok = engine_solve(engine, &batch, error);
  *seconds = wall_seconds() - start;
  if (ok && (double)count / *seconds > result->instances_per_second) {
    result->instances_per_second = (double)count / *seconds;
    result->flops = (double)batch.rate_evaluations * engine_plan(engine)->flops_per_rate / *seconds;
  }
  if (ok)
    result->error =
        fmax(result->error, worst_error(&batch, result->workload.breaks, study->problem.times[1]));
  release(batch.status);
  release(values);
  return ok;
}

/* The first batch compiles. Then they grow until two, or one very slow one, could be timed. */
static bool time_batches(Engine *engine, const Study *study, WorkloadTiming *result, Error *error) {
  double seconds = 0;
  bool ok = time_batch(engine, study, 1, result, &seconds, error);
  for (size_t count = 1, timed = 0; ok && timed < 2;) {
    ok = time_batch(engine, study, count, result, &seconds, error);
    if (seconds >= BATCH_SECONDS || count == MOST_INSTANCES)
      timed += seconds > 3 * BATCH_SECONDS ? 2 : 1;
    else
      count *= seconds < BATCH_SECONDS / 8 && count < MOST_INSTANCES / 4 ? 4 : 2;
  }
  return ok;
}

WorkloadTiming workload_measure(Workload workload, const DeviceInfo *device,
                                EngineOptions options) {
  WorkloadTiming result = {.workload = workload, .options = options};
  bool single = options.precision == PRECISION_F32;
  char classes[24];
  snprintf(classes, sizeof classes, "%zu", workload.classes);
  const char *const arguments[] = {classes, workload.breaks ? "breakage" : "",
                                   single ? "1e-5" : "1e-6"};
  StudyRequest request = {.path = "bench.lua",
                          .text = embedded_find("host/commands/assets/bench.lua")->data,
                          .arguments = arguments,
                          .argument_count = COUNT_OF(arguments)};
  Error error = {0};
  Study *study = study_load(&request, NULL, &error);
  EngineOptions automatic = {.precision = options.precision};
  Engine *engine = study ? engine_open(&study->problem, device, automatic, NULL, &error) : NULL;
  result.is_default = engine && engine_plan(engine)->strategy == options.strategy;
  if (study && !result.is_default) {
    engine_close(engine);
    engine = engine_open(&study->problem, device, options, NULL, &error);
  }
  if (!engine || !time_batches(engine, study, &result, &error))
    snprintf(result.failure, sizeof result.failure, "%.*s", (int)strcspn(error.message, "\n|"),
             error.message);
  else if (result.error > (single ? 3e-4 : 3e-5))
    snprintf(result.failure, sizeof result.failure, "wrong answers");
  engine_close(engine);
  study_free(study);
  return result;
}
