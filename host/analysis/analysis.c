#include "analysis/analysis.h"

#include "analysis/methods.h"

#include <math.h>
#include <stdlib.h>

const char *index_name(IndexKind kind) {
  static const char *const names[INDEX_KIND_COUNT] = {"first",   "total", "second",
                                                      "mu_star", "sigma", "scaled"};
  return names[kind];
}

size_t analysis_index_width(const Analysis *analysis, IndexKind kind) {
  size_t columns = analysis->design->columns;
  return kind == INDEX_SECOND ? columns * (columns - 1) / 2 : columns;
}

const Estimate *analysis_indices(const Analysis *analysis, IndexKind kind, size_t time,
                                 size_t output) {
  size_t series = time * analysis->output_count + output;
  return analysis->indices[kind] + series * analysis_index_width(analysis, kind);
}

Estimate *indices_allocate(Analysis *analysis, IndexKind kind) {
  size_t count =
      analysis->problem->time_count * analysis->output_count * analysis_index_width(analysis, kind);
  Estimate *indices = arena_allocate(&analysis->arena, count, sizeof *indices);
  for (size_t i = 0; i < count; i++) indices[i] = (Estimate){NAN, NAN, NAN};
  return analysis->indices[kind] = indices;
}

bool analysis_rank(const Analysis *analysis, size_t time, size_t output, size_t *order) {
  if (analysis->ranked_by == INDEX_KIND_COUNT) return false;
  const Estimate *indices = analysis_indices(analysis, analysis->ranked_by, time, output);
  for (size_t column = 0; column < analysis->design->columns; column++) {
    size_t place = column;
    double value = indices[column].value;
    for (; place > 0 && !isnan(value) && !(indices[order[place - 1]].value >= value); place--)
      order[place] = order[place - 1];
    order[place] = column;
  }
  return !isnan(indices[order[0]].value);
}

static Analysis *analysis_new(const Problem *problem, const Design *design) {
  Analysis *analysis = allocate(1, sizeof *analysis);
  *analysis = (Analysis){.problem = problem,
                         .design = design,
                         .instances = design_instances(design),
                         .output_count = problem->output_count + design->scores_distribution,
                         .ranked_by = INDEX_KIND_COUNT};
  Output *outputs = arena_allocate(&analysis->arena, analysis->output_count, sizeof *outputs);
  for (size_t i = 0; i < analysis->output_count; i++)
    outputs[i] = i < problem->output_count ? problem->outputs[i] : (Output){"distribution", ""};
  analysis->outputs = outputs;
  size_t series = problem->time_count * analysis->output_count;
  analysis->spreads = arena_allocate(&analysis->arena, series, sizeof(Spread));
  for (size_t i = 0; i < series; i++)
    analysis->spreads[i] = (Spread){0, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
  return analysis;
}

static bool apply_method(Analysis *analysis, Scan *scan, Error *error) {
  switch (analysis->design->kind) {
  case DESIGN_SAMPLE:
  case DESIGN_LHS: return analyse_sample(analysis, scan, error);
  case DESIGN_SOBOL: return analyse_sobol(analysis, scan, error);
  case DESIGN_MORRIS: return analyse_morris(analysis, scan, error);
  case DESIGN_ONE_AT_A_TIME: return analyse_one_at_a_time(analysis, scan, error);
  case DESIGN_SPACE: return analyse_design_space(analysis, scan, error);
  default: return scan_pass(scan, (Pass){0}, error);
  }
}

Analysis *analysis_run(const StoredResults *results, Notes *notes, Error *error) {
  Analysis *analysis = analysis_new(results->problem, results->design);
  Scan scan = {.results = results, .census = census_open(analysis)};
  if (!apply_method(analysis, &scan, error)) {
    analysis_free(analysis);
    return NULL;
  }
  census_finish(scan.census, notes);
  findings_write(analysis);
  return analysis;
}

void analysis_free(Analysis *analysis) {
  if (!analysis) return;
  arena_free(&analysis->arena);
  release(analysis);
}
