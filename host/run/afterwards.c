#include "run/afterwards.h"

#include "analysis/risks.h"
#include "engine/host/solver.h"
#include "run/choose.h"

enum { MOST_AT_RISK = 12 };

void instances_at_risk(const Design *design, const StudySums *sums, InstanceList *list) {
  if (!sums->risks) return;
  size_t count = 0;
  uint64_t *instances =
      risks_list(sums->risks, gathering_sums(sums->gathering, sums->risks), &count);
  double *row = allocate(list->columns, sizeof *row);
  for (size_t i = 0; i < count && list->count < MOST_AT_RISK; i++) {
    design_values(design, instances[i], 1, row);
    if (!instances_hold(list, row, 0)) instances_add(list, row, 0);
  }
  release(row);
  release(instances);
}

static bool solve_on_host(const Study *study, Batch *batch, double most_work, Error *error) {
  const Method *method = method_of(&study->design);
  bool ok = true;
  for (size_t number = 0; ok && number < study->problem_count; number++) {
    const Problem *problem = &study->problems[number];
    HostSolver *solver = host_solver_open(problem, error);
    if (!solver) return false;
    for (size_t row = 0; ok && row < batch->count; row++) {
      if (method->problem_of && method->problem_of(study, row) != number) continue;
      Batch one = batch_part(problem, batch, row, 1);
      ok = host_solve(solver, problem->solver, &one, most_work / (double)batch->count, error);
    }
    host_solver_close(solver);
  }
  return ok;
}

bool weigh_search_error(const Study *written, const Study *solved, Evaluator *evaluator,
                        const json_t *estimate, double most_work, SearchResult *result,
                        Error *error) {
  const Search *search = method_of(&solved->design)->search;
  Resolution finest;
  if (!search->weigh_error ||
      !resolution_from_json(json_object_get(estimate, "reference"), &finest))
    return true;
  Study *fine = study_at_resolution(written, &finest, error);
  if (!fine) return error->kind == ERROR_INPUT;
  fine->design = solved->design;
  size_t count = design_instances(&fine->design);
  double *values = arena_allocate(&fine->arena, count, fine->design.columns * sizeof *values);
  design_values(&fine->design, 0, count, values);
  Batch batch = batch_allocate(&fine->problem, count, &fine->arena);
  batch.values = values;
  bool ok = solve_on_host(fine, &batch, most_work, error);
  if (ok) search->weigh_error(result, fine, evaluator, &batch);
  resolved_study_free(fine);
  return ok || error->kind == ERROR_INPUT;
}
