/* The numerical error of each output. */
#include "analysis/numerical_error.h"
#include "report/sections/sections.h"
#include "store/owned.h"

#include <math.h>

enum { MOST_TIMES = 5, MOST_ROWS = 200 };

static double largest_error(const Page *page, const ErrorEstimate *estimate, size_t output) {
  double largest = 0;
  for (size_t time = 0; time < page->problem->time_count; time++) {
    double error = estimate->errors[time * estimate->output_count + output];
    if (isnan(error) || error > largest) largest = error;
  }
  return largest;
}

static Label error_label(double error) {
  return error < 1e-6 ? label("below 0.0001%%") : label("%s", percentage(error).text);
}

static void list_errors(Page *page, const ErrorEstimate *estimate) {
  const Problem *problem = page->problem;
  size_t times[MOST_TIMES], count = spread_evenly(problem->time_count, MOST_TIMES, times);
  size_t width = 1 + count + (count < problem->time_count);
  Label cells[MOST_TIMES + 2];
  const char *headings[MOST_TIMES + 2] = {"Error of"};
  for (size_t i = 0; i < count; i++) {
    cells[i] = page_time(page, problem->times[times[i]]);
    headings[i + 1] = cells[i].text;
  }
  headings[count + 1] = "Any time";
  page_table(page, headings, width);
  for (size_t output = 0; output < estimate->output_count && output < MOST_ROWS; output++) {
    cells[0] = label("%s", estimate_output_name(problem, output));
    for (size_t i = 0; i < count; i++)
      cells[i + 1] = error_label(estimate->errors[times[i] * estimate->output_count + output]);
    cells[count + 1] = error_label(largest_error(page, estimate, output));
    page_row(page, cells, width);
  }
  page_table_end(page);
}

void section_accuracy(Page *page) {
  const AccuracyRecord *record = page->analysis->accuracy;
  if (!record || record->estimate.output_count == 0) return;
  size_t instances = record->estimate.instances;
  page_section(page, "Numerical error");
  Text words = {0};
  if (record->target > 0)
    text_printf(&words, "For an accuracy of %g, pbsweep chose %s. ", record->target,
                record->chosen);
  if (instances)
    text_printf(&words,
                "These are the worst relative errors of %zu instance%s, against a converged "
                "solution. " ACCURACY_FILE " lists them all.",
                instances, instances == 1 ? "" : "s");
  else
    text_append(&words, "The error is unchecked.");
  page_paragraph(page, words.data);
  text_free(&words);
  if (instances) list_errors(page, &record->estimate);
}
