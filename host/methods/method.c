#include "methods/method.h"

#include "analysis/kept.h"
#include "analysis/risks.h"
#include "report/terminal.h"
#include "sampling/random.h"

const Method *method_of(const Design *design) { return (const Method *)design->type; }

/* The first instances are a fair sample, and stay so when the study is extended, unless each group
 * is a lattice of settings. Then one is drawn from each stretch of the early groups. */
static const Tally *tally_for_plots(const StoredResults *results, Arena *arena) {
  const ReportOutline *outline = &method_of(results->design)->report;
  Design early = *results->design;
  size_t count = kept_room(results->problem);
  if (early.samples > count) early.samples = count;
  uint64_t all = early.type->has_axes ? design_instances(&early) : count;
  if (count > all) count = all;
  uint64_t *instances = arena_allocate(arena, count, sizeof *instances);
  for (size_t i = 0; i < count; i++) {
    uint64_t start = all * i / count,
             drawn = start + random_bits(0, i) % (all * (i + 1) / count - start);
    instances[i] = outline->fair_instance ? outline->fair_instance(results->design, drawn) : drawn;
  }
  return kept_tally(results->problem, instances, count, arena);
}

StudySums *method_open_sums(const StoredResults *results, uint64_t first, uint64_t end) {
  const Method *method = method_of(results->design);
  StudySums *sums = allocate(1, sizeof *sums);
  if (method->tally && end - first == design_instances(results->design))
    method->tally(results, sums);
  sums->census = census_tally(results->problem, results->design, &sums->arena);
  if (results->has_target) sums->risks = risks_tally(results->problem, &sums->arena);
  if (!results->read) sums->kept = tally_for_plots(results, &sums->arena);
  Tallies all = sums->own;
  all.items[all.count++] = sums->census;
  if (sums->risks) all.items[all.count++] = sums->risks;
  if (sums->kept) all.items[all.count++] = sums->kept;
  sums->gathering = gathering_open(results->problem, all, first, end);
  return sums;
}

void method_close_sums(StudySums *sums) {
  if (!sums) return;
  gathering_close(sums->gathering);
  arena_free(&sums->arena);
  release(sums);
}

static bool finish(Analysis *analysis, Scan *scan, Notes *notes, Error *error) {
  const Method *method = method_of(analysis->design);
  const StudySums *sums = scan->sums;
  if (!scan->results->sums && !scan_gather(scan, sums->gathering, error)) return false;
  if (method->finish && !method->finish(analysis, scan, error)) return false;
  census_finish(analysis, census_sums(sums->census, gathering_sums(sums->gathering, sums->census)),
                method->gaps, notes);
  if (sums->kept)
    analysis->kept = kept_instances(sums->kept, gathering_sums(sums->gathering, sums->kept),
                                    analysis->instances, &analysis->arena);
  return true;
}

Analysis *method_analyse(const StoredResults *results, const void *found, Notes *notes,
                         Error *error) {
  const Method *method = method_of(results->design);
  Analysis *analysis = analysis_new(results->problem, results->design);
  analysis->found = found;
  analysis->accuracy = results->accuracy;
  StudySums *opened = results->sums ? NULL : method_open_sums(results, 0, analysis->instances);
  Scan scan = {.results = results, .sums = opened ? opened : results->sums};
  bool ok = finish(analysis, &scan, notes, error);
  method_close_sums(opened);
  if (!ok) {
    analysis_free(analysis);
    return NULL;
  }
  analysis_choose_headline(analysis, method->varies ? method->varies : analysis_varies);
  (method->describe ? method->describe : analysis_describe_range)(analysis);
  return analysis;
}

void method_summarise(Text *out, const Analysis *analysis) {
  const Method *method = method_of(analysis->design);
  (method->summarise ? method->summarise : terminal_ranges)(out, analysis);
  if (analysis->finding_count) text_append(out, "\n");
  for (size_t i = 0; i < analysis->finding_count; i++)
    text_printf(out, "%s\n", analysis->findings[i]);
}
