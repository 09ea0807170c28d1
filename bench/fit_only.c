/* Runs a study's fit and stores nothing. The result is the fitted values. The fit runs twice, and
 * the second is timed: the first also loads or compiles the program. */
#include "exchange.h"
#include "methods/fit/fit.h"
#include "methods/registry.h"

int main(int argc, char **argv) {
  require(argc == 3, "usage: fit_only 1 STUDY");
  Error error;
  Study *study = study_load(&(StudyRequest){.path = argv[2]}, NULL, &error);
  require(study, error.message);
  Evaluator *evaluator = evaluator_open(study->problems, study->problem_count,
                                        (Placement){.ranks = &SINGLE_RANK}, NULL, &error);
  SearchResult first = {0}, timed = {0};
  require(evaluator && fit_run(study, evaluator, NULL, &first, &error), error.message);
  size_t count = ((const Fit *)first.found)->parameter_count;
  arena_free(&first.arena);

  Exchange exchange = exchange_begin(argv[1], 1, count);
  require(fit_run(study, evaluator, NULL, &timed, &error), error.message);
  const Fit *fit = timed.found;
  for (size_t i = 0; i < count; i++) exchange.results[i] = fit->parameters[i].estimate.value;
  exchange_end(&exchange);

  arena_free(&timed.arena);
  evaluator_close(evaluator);
  study_free(study);
  return 0;
}
