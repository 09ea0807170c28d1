#include "analysis/numerical_error.h"

#include "analysis/phrases.h"
#include "analysis/tables.h"
#include "base/option_names.h"
#include "store/csv.h"
#include "store/owned.h"

#include <math.h>
#include <stdio.h>

Percentage percentage(double share) {
  Percentage shown = {"unknown"};
  double percent = 100 * share;
  if (percent >= 99.5 && percent < 1e6)
    snprintf(shown.text, sizeof shown.text, "%.0f%%", percent);
  else if (!isnan(percent))
    snprintf(shown.text, sizeof shown.text, "%.2g%%", percent);
  return shown;
}

void error_advise(const AccuracyRecord *record, Text *text) {
  if (record->target > 0)
    text_append(text, " Ask for a smaller `accuracy`.");
  else if (record->estimate.is_tensor)
    text_append(text, " Give the axes more pivots, or ask for an `accuracy`; on a tensor grid only "
                      "a coarse one may be within reach.");
  else
    text_printf(text, " For results within 0.1%%, write accuracy = 1e-3 in the study, or give %s.",
                option_number("accuracy", "1e-3").text);
}

static void describe_worst(const AccuracyRecord *record, const Problem *problem, WorstError worst,
                           Text *text) {
  const ErrorEstimate *estimate = &record->estimate;
  if (record->target > 0)
    text_printf(text, "the accuracy of %g was missed: the error", record->target);
  else
    text_printf(text, "the %s's error",
                estimate->has_no_grid || estimate->by_sieves ? "solver" : "grid");
  text_printf(text, " reaches %s, for ", percentage(worst.error).text);
  phrase_series(text, problem, estimate_output_name(problem, worst.output), worst.time);
  if (*estimate->cause && record->target == 0) text_printf(text, ": %s", estimate->cause);
}

static bool is_unknown(const ErrorEstimate *estimate, const Problem *problem, size_t output) {
  for (size_t time = 0; time < problem->time_count; time++)
    if (isnan(estimate->errors[time * estimate->output_count + output])) return true;
  return false;
}

static void describe_unknown(const ErrorEstimate *estimate, const Problem *problem, Text *text) {
  enum { MOST_NAMED = 5 };
  size_t count = 0;
  for (size_t output = 0; output < estimate->output_count; output++)
    count += is_unknown(estimate, problem, output);
  text_append(text, text->length ? ". The error " : "the numerical error ");
  if (count > MOST_NAMED && count < estimate->output_count) {
    text_printf(text, "of %zu outputs ", count);
  } else if (count < estimate->output_count) {
    text_append(text, "of ");
    for (size_t output = 0, named = 0; output < estimate->output_count; output++)
      if (is_unknown(estimate, problem, output))
        text_printf(text, "%s%s", phrase_separator(named++, count),
                    estimate_output_name(problem, output));
    text_append(text, " ");
  }
  text_append(text, "is unchecked");
  if (*estimate->unresolved) text_printf(text, ": %s", estimate->unresolved);
}

void error_warn(const AccuracyRecord *record, const Problem *problem, Notes *notes) {
  if (!record) return;
  const ErrorEstimate *estimate = &record->estimate;
  WorstError worst = estimate_worst(estimate, problem);
  bool is_large = worst.error > (record->target > 0 ? record->target : NOTABLE_ERROR);
  if (estimate->by_sieves)
    notes_add(
        notes, NOTE_INFO,
        "the classes of the scheme \"sieve\" count as part of the model, so only the solver's "
        "error is measured; %s solves the continuous equation instead",
        option_number("accuracy", "1e-3").text);
  Text text = {0};
  if (is_large) describe_worst(record, problem, worst, &text);
  if (worst.unknown) describe_unknown(estimate, problem, &text);
  if (!text.length) return;
  text_append(&text, ".");
  if (is_large || record->target == 0) error_advise(record, &text);
  bool warns = is_large || record->target > 0 || *estimate->cause;
  notes_add(notes, warns ? NOTE_WARNING : NOTE_INFO, "%s", text.data);
  text_free(&text);
}

bool error_write(const Analysis *analysis, const char *folder, Error *error) {
  if (!analysis->accuracy) return true;
  const ErrorEstimate *estimate = &analysis->accuracy->estimate;
  const Problem *problem = analysis->problem;
  Text csv = {0};
  text_append(&csv, "output,time,error\n");
  for (size_t output = 0; output < estimate->output_count; output++)
    for (size_t time = 0; time < problem->time_count; time++) {
      csv_text(&csv, estimate_output_name(problem, output));
      double cells[] = {problem->times[time],
                        estimate->errors[time * estimate->output_count + output]};
      table_end_row(&csv, cells, COUNT_OF(cells));
    }
  return table_save(&csv, folder, ACCURACY_FILE, error);
}

double error_of_series(const Analysis *analysis, size_t time, size_t output) {
  if (!analysis->accuracy) return 0;
  const ErrorEstimate *estimate = &analysis->accuracy->estimate;
  if (output >= estimate->output_count) return NAN;
  return estimate->errors[time * estimate->output_count + output];
}

double error_distortion(const Analysis *analysis, size_t time, size_t output) {
  double error = error_of_series(analysis, time, output);
  if (!(error > 0) || output >= analysis->problem->output_count) return error;
  const ErrorEstimate *estimate = &analysis->accuracy->estimate;
  double measured = estimate->distortions[time * estimate->output_count + output];
  if (!isnan(measured)) return measured;
  /* The range of a sample is about four standard deviations. */
  const Spread *spread = analysis_spread(analysis, time, output);
  return 4 * error * fmax(fabs(spread->least), fabs(spread->most)) / (spread->most - spread->least);
}
