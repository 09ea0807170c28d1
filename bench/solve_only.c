/* Solves a study's model for the driver's instances and stores nothing, so that pbsweep is timed
 * as its peers are. */
#include "engine/engine.h"
#include "exchange.h"
#include "script/study.h"

#include <string.h>

/* Enough to make the engine compile before the clock starts. */
enum { WARM_UP_INSTANCES = 1 };

int main(int argc, char **argv) {
  require(argc == 4, "usage: solve_only COUNT STUDY f64|f32");
  Error error = {0};
  Notes notes = {0};
  DeviceList devices = {0};
  Study *study = study_load(&(StudyRequest){.path = argv[2]}, &notes, &error);
  require(study && devices_list(&devices, &error), error.message);
  require(devices_choose(&devices, NULL, &error), error.message);
  const Problem *problem = &study->problem;
  EngineOptions options = {strcmp(argv[3], "f32") ? PRECISION_F64 : PRECISION_F32, STRATEGY_AUTO};
  Engine *engine = engine_open(problem, devices.items, options, &notes, &error);
  require(engine != NULL, error.message);

  Exchange exchange =
      exchange_begin(argv[1], problem->varied_count, problem->time_count * problem->output_count);
  Batch batch = {.count = WARM_UP_INSTANCES,
                 .values = exchange.values,
                 .outputs = exchange.results,
                 .status = allocate(exchange.count, problem->time_count)};
  require(engine_solve(engine, &batch, &error), error.message);
  batch.count = exchange.count;
  exchange.start = clock();
  require(engine_solve(engine, &batch, &error), error.message);
  exchange_end(&exchange);

  free(batch.status);
  engine_close(engine);
  free(devices.items);
  study_free(study);
  return 0;
}
