/* Runs a study's fit and stores nothing. The result is the fitted values; the time leaves out that
 * of opening an engine and loading its compiled program. */
#include "analysis/fit.h"
#include "exchange.h"

static Error error;

static clock_t start_up_time(const Study *study, const DeviceInfo *device) {
  const Problem *problem = &study->problem;
  Arena arena = {0};
  size_t results = problem->time_count * problem->output_count;
  Batch batch = {.count = 1,
                 .values = study->design.rows,
                 .outputs = arena_allocate(&arena, results, sizeof(double)),
                 .status = arena_allocate(&arena, problem->time_count, 1)};
  clock_t start = clock();
  Engine *engine = engine_open(problem, device, (EngineOptions){0}, NULL, &error);
  require(engine && engine_solve(engine, &batch, &error), error.message);
  engine_close(engine);
  arena_free(&arena);
  return clock() - start;
}

int main(int argc, char **argv) {
  require(argc == 3, "usage: fit_only 1 STUDY");
  DeviceList devices = {0};
  Study *study = study_load(&(StudyRequest){.path = argv[2]}, NULL, &error);
  require(study && devices_list(&devices, &error), error.message);
  require(devices_choose(&devices, NULL, &error), error.message);
  Fit *fit = fit_run(study, devices.items, (EngineOptions){0}, (FitWatcher){0}, NULL,
                     &error); /* compiles */
  require(fit != NULL, error.message);
  size_t count = fit->parameter_count;
  fit_free(fit);
  clock_t start_up = start_up_time(study, devices.items);

  Exchange exchange = exchange_begin(argv[1], 1, count);
  exchange.start += start_up;
  fit = fit_run(study, devices.items, (EngineOptions){0}, (FitWatcher){0}, NULL, &error);
  require(fit != NULL, error.message);
  for (size_t i = 0; i < count; i++) exchange.results[i] = fit->parameters[i].estimate.value;
  exchange_end(&exchange);

  fit_free(fit);
  free(devices.items);
  study_free(study);
  return 0;
}
