/* pb.sample: points of a scrambled Sobol' sequence, or of a Latin hypercube. */
#include "methods/method.h"
#include "analysis/numerical_error.h"
#include "analysis/tables.h"
#include "base/units.h"
#include "methods/sample/statistics.h"
#include "report/sections/scatter.h"
#include "report/terminal.h"
#include "sampling/random.h"
#include "sampling/rows.h"

#include <math.h>

#define SUMMARY_FILE "summary.csv"

static void draw_sequence(const Design *design, uint64_t first, size_t count, double *values) {
  design_draw_rows(design, first, count, 0, values);
}

static double latin_share(const Design *design, size_t column, uint64_t sample) {
  uint64_t seed = random_bits(design->seed, column);
  double stratum = (double)random_permuted(seed, sample, design->samples);
  return (stratum + random_share(~seed, sample)) / (double)design->samples;
}

static void draw_hypercube(const Design *design, uint64_t first, size_t count, double *values) {
  for (size_t i = 0; i < count; i++) {
    double *row = values + i * design->columns;
    for (size_t column = 0; column < design->columns; column++)
      row[column] = latin_share(design, column, first + i);
    design_apply_ranges(design, row);
  }
}

static const SampleStatistics *statistics_of(const Analysis *analysis, size_t series) {
  return (const SampleStatistics *)analysis->own + series;
}

static double mean(const Analysis *analysis, size_t series) {
  return statistics_of(analysis, series)->mean;
}

static double sd(const Analysis *analysis, size_t series) {
  return statistics_of(analysis, series)->sd;
}

static double p05(const Analysis *analysis, size_t series) {
  return statistics_of(analysis, series)->p05;
}

static double p50(const Analysis *analysis, size_t series) {
  return statistics_of(analysis, series)->p50;
}

static double p95(const Analysis *analysis, size_t series) {
  return statistics_of(analysis, series)->p95;
}

static void describe_headline(Analysis *analysis) {
  if (analysis->output_count == 0) return;
  size_t output = analysis->headline_output;
  size_t series = analysis->headline_time * analysis->output_count + output;
  const SampleStatistics *statistics = statistics_of(analysis, series);
  if (isnan(statistics->mean) || series_least(analysis, series) == series_most(analysis, series)) {
    analysis_describe_range(analysis);
    return;
  }
  const char *unit = analysis->outputs[output].unit;
  Text text = {0};
  analysis_name_series(analysis, output, &text);
  text_printf(&text, " has a mean of %s; 90%% of the sample lies between %s and %s.",
              quantity(statistics->mean, unit).text, quantity(statistics->p05, unit).text,
              quantity(statistics->p95, unit).text);
  double error = error_of_series(analysis, analysis->headline_time, output);
  if (error > NOTABLE_ERROR)
    text_printf(&text, " The numerical error could move these by up to %s.",
                percentage(error).text);
  if (isnan(error)) text_append(&text, " Their numerical error is unchecked.");
  analysis_add_finding(analysis, &text);
}

static void describe(Analysis *analysis) {
  describe_headline(analysis);
  double bound = 0;
  for (size_t i = 0; i < analysis->problem->time_count * analysis->output_count; i++)
    bound = fmax(bound, statistics_of(analysis, i)->bound);
  if (bound == 0) return;
  /* Two digits are shown, which must not round it down. */
  double digit = pow(10, floor(log10(bound)) - 1);
  Text text = {0};
  text_printf(&text,
              "With store = false the percentiles come from histograms, and lie within %s of the "
              "sample's own.",
              percentage(ceil(bound / digit) * digit).text);
  analysis_add_finding(analysis, &text);
}

static bool write_summary(const Analysis *analysis, const char *folder, Error *error) {
  Text csv = {0};
  text_append(&csv, "output,time,mean,sd,p05,p50,p95\n");
  for (size_t output = 0; output < analysis->output_count; output++)
    for (size_t time = 0; time < analysis->problem->time_count; time++) {
      const SampleStatistics *it = statistics_of(analysis, time * analysis->output_count + output);
      table_begin_series(&csv, analysis, output, time);
      table_end_row(&csv, (double[]){it->mean, it->sd, it->p05, it->p50, it->p95}, 5);
    }
  return table_save(&csv, folder, SUMMARY_FILE, error);
}

static void report(Page *page) {
  page_section(page, "Spread");
  for (size_t i = 0; i < page->output_count; i++) {
    plot_histogram(page, page->outputs[i]);
    if (i == 0) plot_headline_scatters(page, 5, NULL);
  }
}

static void summarise(Text *out, const Analysis *analysis) {
  static const SeriesColumn columns[] = {{"mean", mean}, {"sd", sd},   {"p05", p05},
                                         {"p50", p50},   {"p95", p95}, {0}};
  terminal_columns(out, analysis, columns);
}

static const char *const FILES[] = {SUMMARY_FILE, NULL};
static const char GAPS[] = "The means and quantiles leave them out, which biases them.";
static const SeriesColumn REPORT_COLUMNS[] = {{"Least", series_least},
                                              {"Most", series_most},
                                              {"Mean", mean},
                                              {"5%", p05},
                                              {"Median", p50},
                                              {"95%", p95},
                                              {0}};

const Method SAMPLE_METHOD = {
    .design = {.name = "sample",
               .files = FILES,
               .values = draw_sequence,
               .extends = true,
               .is_valid = design_can_be_drawn},
    .tally = sample_tally,
    .finish = sample_analyse,
    .gaps = {GAPS, .of_solved_too = true},
    .describe = describe,
    .write = write_summary,
    .report = {.title = "Uncertainty study", .leading = report, .output_columns = REPORT_COLUMNS},
    .summarise = summarise,
};

const Method LATIN_HYPERCUBE_METHOD = {
    .design = {.name = "lhs",
               .files = FILES,
               .values = draw_hypercube,
               .why_fixed = "a Latin hypercube cannot be extended",
               .is_valid = design_can_be_drawn},
    .tally = sample_tally,
    .finish = sample_analyse,
    .gaps = {GAPS, .of_solved_too = true},
    .describe = describe,
    .write = write_summary,
    .report = {.title = "Uncertainty study", .leading = report, .output_columns = REPORT_COLUMNS},
    .summarise = summarise,
};
