#include "run/summary.h"

#include "analysis/phrases.h"
#include "base/columns.h"
#include "base/units.h"
#include "run/chance_map.h"

#include <math.h>
#include <stdlib.h>

enum { BAR_LENGTH = 32, MOST_BARS = 25, MOST_TIMES = 6 };

/* Solid up to `solid`, shaded up to `whole`; both are shares of the full length. */
static void add_bar(Columns *table, double solid, double whole) {
  Text bar = {0};
  for (int cell = 0; cell < BAR_LENGTH && cell + 0.5 < whole * BAR_LENGTH; cell++)
    text_append(&bar, cell + 0.5 < solid * BAR_LENGTH ? "█" : "░");
  columns_add(table, "%s", text_string(&bar));
  text_free(&bar);
}

static void add_index(Columns *table, IndexKind kind, const Estimate *index, const char *unit) {
  DisplayUnit shown = display_unit(unit, index->value);
  if (isnan(index->value))
    columns_add(table, "no value");
  else if (kind == INDEX_FIRST || kind == INDEX_TOTAL)
    columns_add(table, "%6.3f ± %.3f", fabs(index->value) < 5e-4 ? 0 : index->value,
                index->high - index->value);
  else if (kind == INDEX_SCALED)
    columns_add(table, "%.3g", index->value);
  else
    columns_add(table, "%.3g ± %.2g %s", index->value * shown.factor,
                (index->high - index->value) * shown.factor, shown.name);
}

static void print_chart(Text *out, const Analysis *analysis, const size_t *order) {
  size_t time = analysis->headline_time, output = analysis->headline_output;
  IndexKind kind = analysis->ranked_by, beside = kind == INDEX_TOTAL ? INDEX_FIRST : INDEX_SIGMA;
  const Estimate *ranking = analysis_indices(analysis, kind, time, output);
  const Estimate *other =
      analysis->indices[beside] ? analysis_indices(analysis, beside, time, output) : NULL;
  Text title = {0};
  phrase_series(&title, analysis->problem, analysis->outputs[output].name, time);
  text_printf(out, "Sensitivity of %s%s\n", title.data,
              kind == INDEX_TOTAL ? " (█ alone, ░ with others; ± is a 95% interval)" : "");
  text_free(&title);

  Columns table = {.width = other ? 4 : 3};
  columns_add(&table, "parameter");
  columns_add(&table, "%s%s", kind == INDEX_TOTAL ? " " : "", index_name(kind));
  if (other) columns_add(&table, "%s%s", kind == INDEX_TOTAL ? " " : "", index_name(beside));
  columns_add(&table, "%s", "");
  size_t columns = analysis->design->columns;
  for (size_t rank = 0; rank < columns && rank < MOST_BARS; rank++) {
    size_t column = order[rank];
    columns_add(&table, "%s", varied_parameter(analysis->problem, column)->name);
    add_index(&table, kind, &ranking[column], analysis->outputs[output].unit);
    if (other) add_index(&table, beside, &other[column], analysis->outputs[output].unit);
    double solid = other && kind == INDEX_TOTAL ? other[column].value : ranking[column].value;
    add_bar(&table, solid / ranking[order[0]].value,
            ranking[column].value / ranking[order[0]].value);
  }
  columns_print(&table, out);
  if (columns > MOST_BARS)
    text_printf(out, "  and %zu more in sensitivity.csv\n", columns - MOST_BARS);
}

/* Each output of a single instance, at some of the times. */
static void print_course(Text *out, const Analysis *analysis) {
  size_t times = analysis->problem->time_count, shown = times < MOST_TIMES ? times : MOST_TIMES;
  Columns table = {.width = 1 + shown};
  for (size_t row = 0; row <= analysis->output_count; row++) {
    columns_add(&table, "%s", row ? analysis->outputs[row - 1].name : "time");
    for (size_t i = 0; i < shown; i++) {
      size_t time = shown > 1 ? i * (times - 1) / (shown - 1) : 0;
      if (row == 0)
        columns_add(&table, "%g", analysis->problem->times[time]);
      else
        columns_add(&table, "%s",
                    quantity(analysis->spreads[time * analysis->output_count + row - 1].least,
                             analysis->outputs[row - 1].unit)
                        .text);
    }
  }
  columns_print(&table, out);
}

static void print_spreads(Text *out, const Analysis *analysis) {
  static const char *const titles[] = {"least", "most", "mean", "sd", "p05", "p50", "p95"};
  bool is_sample = analysis->design->kind == DESIGN_SAMPLE || analysis->design->kind == DESIGN_LHS;
  size_t first = is_sample ? 2 : 0, end = is_sample ? COUNT_OF(titles) : 2;
  Columns table = {.width = 1 + end - first};
  columns_add(&table, "at time %g", analysis->problem->times[analysis->headline_time]);
  for (size_t i = first; i < end; i++) columns_add(&table, "%s", titles[i]);
  for (size_t output = 0; output < analysis->output_count; output++) {
    const Spread *s = &analysis->spreads[analysis->headline_time * analysis->output_count + output];
    const double values[] = {s->least, s->most, s->mean, s->sd, s->p05, s->p50, s->p95};
    columns_add(&table, "%s", analysis->outputs[output].name);
    for (size_t i = first; i < end; i++)
      columns_add(&table, "%s", quantity(values[i], analysis->outputs[output].unit).text);
  }
  columns_print(&table, out);
}

/* In SI units, as they are to be copied into studies. */
static void print_fit(Text *out, const Fit *fit) {
  static const char *const titles[] = {"parameter",    "value",        "standard error",
                                       "95% interval", "by bootstrap", "unit"};
  Columns table = {.width = COUNT_OF(titles)};
  for (size_t i = 0; i < COUNT_OF(titles); i++) columns_add(&table, "%s", titles[i]);
  for (const FittedParameter *p = fit->parameters; p < fit->parameters + fit->parameter_count;
       p++) {
    columns_add(&table, "%s", p->name);
    columns_add(&table, "%.6g", p->estimate.value);
    columns_add(&table, isnan(p->standard_error) ? "unknown" : "%.3g", p->standard_error);
    columns_add(&table, isnan(p->estimate.low) ? "-" : "%.4g to %.4g", p->estimate.low,
                p->estimate.high);
    columns_add(&table, isnan(p->bootstrap_low) ? "-" : "%.4g to %.4g", p->bootstrap_low,
                p->bootstrap_high);
    columns_add(&table, "%s", p->unit);
  }
  columns_print(&table, out);
}

static void print_sentences(Text *out, const char *const *sentences, size_t count) {
  if (count) text_append(out, "\n");
  for (size_t i = 0; i < count; i++) text_printf(out, "%s\n", sentences[i]);
}

void summary_print(Text *out, const Analysis *analysis, const Fit *fit) {
  size_t *order = allocate(analysis->design->columns, sizeof *order);
  if (fit) {
    print_fit(out, fit);
    print_sentences(out, fit->findings, fit->finding_count);
  } else if (analysis->space) {
    chance_map_print(out, analysis);
  } else if (analysis->instances == 1) {
    print_course(out, analysis);
  } else if (analysis->ranked_by == INDEX_KIND_COUNT) {
    print_spreads(out, analysis);
  } else if (analysis->output_count > 0 &&
             analysis_rank(analysis, analysis->headline_time, analysis->headline_output, order)) {
    print_chart(out, analysis, order);
  }
  print_sentences(out, analysis->findings, analysis->finding_count);
  release(order);
}
