#include "run/afterwards.h"

#include "base/context.h"
#include "engine/host/solver.h"
#include "run/choose.h"
#include "store/chunks.h"

#include <math.h>

enum { MOST_AT_RISK = 12, MOST_OF_A_KIND = 3 };

typedef struct {
  double value;
  uint64_t instance;
} Extreme;

typedef struct {
  const Manifest *manifest;
  InstanceList *list;
  size_t at_top, failed;
  Extreme *extremes; /* [series][2]: the largest of the values, and of their negatives */
  double *row;
} RiskScan;

static void take_instance(RiskScan *scan, uint64_t instance) {
  design_values(&scan->manifest->design, instance, 1, scan->row);
  if (scan->list->count < MOST_AT_RISK && !instances_hold(scan->list, scan->row, 0))
    instances_add(scan->list, scan->row, 0);
}

static void scan_rows(RiskScan *scan, Rows rows, uint64_t first, size_t count) {
  const Problem *problem = &scan->manifest->problem;
  size_t times = problem->time_count, series = times * problem->output_count;
  for (size_t i = 0; i < count; i++) {
    if (rows.status[(i + 1) * times - 1] != STATUS_OK) {
      if (scan->failed++ < MOST_OF_A_KIND) take_instance(scan, first + i);
      continue;
    }
    if (rows.remarks[i] & REMARK_AT_TOP && scan->at_top++ < MOST_OF_A_KIND)
      take_instance(scan, first + i);
    for (size_t k = 0; k < series; k++) {
      double value = rows.outputs[i * series + k];
      Extreme *pair = scan->extremes + 2 * k;
      if (value > pair[0].value) pair[0] = (Extreme){value, first + i};
      if (-value > pair[1].value) pair[1] = (Extreme){-value, first + i};
    }
  }
}

/* The last time first, as errors grow. The extremes of a constant output are only rounding. */
static void take_extremes(RiskScan *scan) {
  const Problem *problem = &scan->manifest->problem;
  for (size_t time = problem->time_count; time-- > 0;)
    for (size_t output = 0; output < problem->output_count; output++) {
      const Extreme *pair = scan->extremes + 2 * (time * problem->output_count + output);
      if (!(pair[0].value + pair[1].value > 1e-6 * fabs(pair[0].value))) continue;
      take_instance(scan, pair[0].instance);
      take_instance(scan, pair[1].instance);
    }
}

static void close_chunks(void *chunks) { chunks_close(chunks); }

bool instances_at_risk(const Results *results, InstanceList *list, Error *error) {
  const Manifest *manifest = results->manifest;
  size_t count = 2 * manifest->problem.time_count * manifest->problem.output_count;
  RiskScan scan = {.manifest = manifest,
                   .list = list,
                   .extremes = allocate(count, sizeof(Extreme)),
                   .row = allocate(list->columns, sizeof(double))};
  for (size_t i = 0; i < count; i++) scan.extremes[i].value = -INFINITY;
  Chunks chunks = {.layout = results->layout};
  IF_OUT_OF_MEMORY(close_chunks, &chunks);
  Rows rows = rows_allocate(manifest, manifest->chunk_length, false);
  bool ok = true;
  for (uint64_t chunk = results->first_chunk; ok && chunk < results->end_chunk; chunk++) {
    uint64_t first = chunk * manifest->chunk_length;
    size_t held = manifest_instances_in(manifest, chunk, chunk + 1);
    ok = may_go_on(error) && chunks_read_range(&chunks, first, held, rows, error);
    if (ok) scan_rows(&scan, rows, first, held);
  }
  take_extremes(&scan);
  rows_free(&rows);
  chunks_close(&chunks);
  release(scan.extremes);
  release(scan.row);
  return ok;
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
