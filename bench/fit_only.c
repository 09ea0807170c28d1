/* Runs a study's fit and stores nothing. The result is the fitted values. The fit runs twice, and
 * the second is timed: the first also loads or compiles the program. */
#include "analysis/fit.h"
#include "exchange.h"
#include "script/fit_plan.h"

int main(int argc, char **argv) {
  require(argc == 3, "usage: fit_only 1 STUDY");
  Error error;
  Study *study = study_load(&(StudyRequest){.path = argv[2]}, NULL, &error);
  require(study, error.message);
  Evaluator *evaluator = evaluator_open(study->fit->problems, study->fit->problem_count,
                                        (Placement){.ranks = &SINGLE_RANK}, NULL, &error);
  Fit *fit = evaluator ? fit_run(study, evaluator, NULL, &error) : NULL;
  require(fit != NULL, error.message);
  size_t count = fit->parameter_count;
  fit_free(fit);

  Exchange exchange = exchange_begin(argv[1], 1, count);
  fit = fit_run(study, evaluator, NULL, &error);
  require(fit != NULL, error.message);
  for (size_t i = 0; i < count; i++) exchange.results[i] = fit->parameters[i].estimate.value;
  exchange_end(&exchange);

  fit_free(fit);
  evaluator_close(evaluator);
  study_free(study);
  return 0;
}
