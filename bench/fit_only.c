/* Runs a study's fit and stores nothing. The result is the fitted values. The fit runs twice, and
 * the second is timed: the first also loads or compiles the program. */
#include "analysis/fit.h"
#include "exchange.h"

int main(int argc, char **argv) {
  require(argc == 3, "usage: fit_only 1 STUDY");
  Error error;
  DeviceList devices = {0};
  Study *study = study_load(&(StudyRequest){.path = argv[2]}, NULL, &error);
  require(study && devices_list(&devices, &error), error.message);
  require(devices_choose(&devices, NULL, &error), error.message);
  Engine *engine = engine_open(&study->problem, devices.items, (EngineOptions){0}, NULL, &error);
  Fit *fit = engine ? fit_run(study, engine, devices.items, (FitWatcher){0}, NULL, &error) : NULL;
  require(fit != NULL, error.message);
  size_t count = fit->parameter_count;
  fit_free(fit);

  Exchange exchange = exchange_begin(argv[1], 1, count);
  fit = fit_run(study, engine, devices.items, (FitWatcher){0}, NULL, &error);
  require(fit != NULL, error.message);
  for (size_t i = 0; i < count; i++) exchange.results[i] = fit->parameters[i].estimate.value;
  exchange_end(&exchange);

  fit_free(fit);
  engine_close(engine);
  release(devices.items);
  study_free(study);
  return 0;
}
