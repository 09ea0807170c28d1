/* Solves a study's instances, and prints the seconds on the clock, the CPU seconds, the arithmetic
 * per second in the rates, and the device's peak. */
#include "base/clock.h"
#include "engine/peak.h"
#include "opening.h"

int main(int argc, char **argv) {
  require(argc == 4, "usage: peak_share COUNT STUDY f64|f32");
  Opening opening;
  opening_begin(&opening, argv[2], argv[3]);
  const Problem *problem = &opening.study->problem;
  const EnginePlan *plan = engine_plan(opening.engine);
  Arena arena = {0};
  size_t count = strtoul(argv[1], NULL, 10), rows = count * problem->time_count;
  double *values = arena_allocate(&arena, count * problem->varied_count, sizeof *values);
  design_values(&opening.study->design, 0, count, values);
  Batch batch = {.count = count,
                 .values = values,
                 .outputs = arena_allocate(&arena, rows * problem->output_count, sizeof(double)),
                 .status = arena_allocate(&arena, rows, 1)};
  opening_warm_up(&opening, batch);

  Error error = {0};
  double start = wall_seconds(), peak = 0;
  clock_t cpu_start = clock();
  require(engine_solve(opening.engine, &batch, &error), error.message);
  double seconds = wall_seconds() - start, cpu = (double)(clock() - cpu_start) / CLOCKS_PER_SEC;
  for (size_t i = 0; i < rows; i++) require(batch.status[i] == STATUS_OK, "an instance failed");
  require(peak_flops(opening.devices.items, plan->precision, &peak, &error), error.message);
  printf("%g %g %g %g\n", seconds, cpu,
         (double)batch.rate_evaluations * plan->flops_per_rate / seconds, peak);

  arena_free(&arena);
  opening_end(&opening);
  return 0;
}
