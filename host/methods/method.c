#include "methods/method.h"

#include "report/terminal.h"

const Method *method_of(const Design *design) { return (const Method *)design->type; }

Analysis *method_analyse(const StoredResults *results, const void *found, Notes *notes,
                         Error *error) {
  const Method *method = method_of(results->design);
  Analysis *analysis = analysis_new(results->problem, results->design);
  analysis->found = found;
  analysis->accuracy = results->accuracy;
  Scan scan = {.results = results, .census = census_open(analysis)};
  if (!(method->finish ? method->finish(analysis, &scan, error)
                       : scan_pass(&scan, (Pass){0}, error))) {
    analysis_free(analysis);
    return NULL;
  }
  census_finish(scan.census, method->gaps, notes);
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
