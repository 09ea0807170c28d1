/* Solves a study's model for the driver's instances and stores nothing, so that pbsweep is timed
 * as its peers are. */
#include "opening.h"

int main(int argc, char **argv) {
  require(argc == 4, "usage: solve_only COUNT STUDY f64|f32|auto");
  Opening opening;
  opening_begin(&opening, argv[2], argv[3]);
  const Problem *problem = &opening.study->problem;
  Exchange exchange =
      exchange_begin(argv[1], problem->varied_count, problem->time_count * problem->output_count);
  Batch batch = {.count = exchange.count,
                 .values = exchange.values,
                 .outputs = exchange.results,
                 .status = allocate(exchange.count, problem->time_count)};
  opening_warm_up(&opening, batch);

  Error error = {0};
  exchange.start = clock();
  require(engine_solve(opening.engine, &batch, &error), error.message);
  exchange_end(&exchange);

  release(batch.status);
  opening_end(&opening);
  return 0;
}
