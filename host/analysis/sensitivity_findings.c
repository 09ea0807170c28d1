/* Sensitivity indices in plain sentences. */
#include "analysis/phrases.h"
#include "analysis/sensitivity.h"
#include "base/option_names.h"
#include "base/units.h"

#include <inttypes.h>
#include <math.h>

enum { MOST_NAMED = 3, MOST_OUTPUTS = 12 };

static void describe_ranking(Analysis *analysis, size_t output, const size_t *order) {
  const SensitivityTable *ranked = sensitivity_of(analysis)->ranked;
  const IndexKind *kind = ranked->kind;
  const Estimate *indices = indices_at(analysis, ranked, analysis->headline_time, output);
  size_t named = 1;
  while (named < MOST_NAMED && named < analysis->design->columns &&
         indices[order[named]].value > 0.02 * indices[order[0]].value)
    named++;
  Text text = {0};
  analysis_name_series(analysis, output, &text);
  for (size_t rank = 0; rank < named; rank++) {
    double value = indices[order[rank]].value;
    text_printf(&text, "%s%s (",
                rank == 0   ? " depends most on "
                : rank == 1 ? ", then on "
                            : " and ",
                varied_parameter(analysis->problem, order[rank])->name);
    if (rank == 0) text_printf(&text, "%s ", kind->phrase);
    if (kind->unit == INDEX_AS_OUTPUT)
      text_printf(&text, "%s)", quantity(value, analysis->outputs[output].unit).text);
    else
      text_printf(&text, kind->unit == INDEX_SHARE ? "%.2f)" : "%.3g)", value);
  }
  text_append(&text, ".");
  analysis_add_finding(analysis, &text);
}

static void describe_interactions(Analysis *analysis) {
  const Estimate *first = indices_at(analysis, sensitivity_of(analysis)->alone,
                                     analysis->headline_time, analysis->headline_output);
  double alone = 0, doubt = 0;
  for (size_t column = 0; column < analysis->design->columns; column++) {
    alone += first[column].value;
    doubt = hypot(doubt, first[column].high - first[column].value);
  }
  if (!(1 - alone > fmax(0.05, doubt))) return;
  Text text = {0};
  text_printf(&text, "Interactions between parameters cause about %.0f%% of the variance of ",
              100 * fmin(1, 1 - alone));
  analysis_name_series(analysis, analysis->headline_output, &text);
  text_append(&text, ".");
  analysis_add_finding(analysis, &text);
}

/* The widest half-interval at the headline's time: of shares, or relative to the largest index. */
static double widest_interval(const Analysis *analysis, size_t *worst, size_t *order) {
  const SensitivityTable *ranked = sensitivity_of(analysis)->ranked;
  double widest = -1;
  for (size_t output = 0; output < analysis->output_count; output++) {
    if (!sensitivity_rank(analysis, analysis->headline_time, output, order)) continue;
    const Estimate *indices = indices_at(analysis, ranked, analysis->headline_time, output);
    double unit = ranked->kind->unit == INDEX_SHARE ? 1 : indices[order[0]].value;
    for (size_t column = 0; column < analysis->design->columns; column++) {
      double half = (indices[column].high - indices[column].value) / unit;
      if (half > widest) {
        widest = half;
        *worst = output;
      }
    }
  }
  return widest;
}

static void describe_sufficiency(Analysis *analysis, size_t *order) {
  const Sensitivity *sensitivity = sensitivity_of(analysis);
  const SampleSize *size = sensitivity->sample_size;
  size_t worst = 0;
  double widest = widest_interval(analysis, &worst, order);
  uint64_t samples = analysis->design->samples, needed = size->fewest;
  while ((double)needed < (double)samples * pow(widest / size->target, 2) && needed < 1U << 31)
    needed *= 2;

  Text text = {0};
  bool sufficed = widest <= size->target && samples >= size->fewest;
  text_printf(&text, "The sample %s: the 95%% intervals of the ",
              sufficed ? "sufficed" : "did not suffice");
  text_printf(&text, "%s reach ±%.2g%s", size->indices, widest,
              sensitivity->ranked->kind->unit == INDEX_SHARE ? "" : " of the largest");
  if (analysis->output_count > 1) text_printf(&text, " (for %s)", analysis->outputs[worst].name);
  if (!sufficed)
    text_printf(&text, ". For ±%g, set %s = %" PRIu64 " and run again with %s", size->target,
                size->field, needed, option_switch("resume").text);
  text_append(&text, ".");
  analysis_add_finding(analysis, &text);
}

static void describe_unranked(Analysis *analysis, size_t output) {
  const Spread *spread = analysis_spread(analysis, analysis->headline_time, output);
  const double *nominal = sensitivity_of(analysis)->nominal;
  bool is_scalar = output < analysis->problem->output_count;
  const char *reason = "it does not vary beyond the solver's accuracy";
  if (is_scalar && spread->count < analysis->instances && !(spread->least == spread->most))
    reason = "too few instances gave it a value, or it does not vary";
  else if (is_scalar && nominal && spread->least < spread->most &&
           nominal[analysis->headline_time * analysis->problem->output_count + output] == 0)
    reason = "its nominal value is 0";
  Text text = {0};
  analysis_name_series(analysis, output, &text);
  text_printf(&text, " has no indices: %s.", reason);
  analysis_add_finding(analysis, &text);
}

/* Whether a parameter has indices, and all of them are 0. */
static bool is_idle(const Analysis *analysis, size_t column) {
  size_t series = analysis->problem->time_count * analysis->output_count, known = 0;
  for (size_t i = 0; i < series; i++) {
    double value =
        sensitivity_of(analysis)->ranked->estimates[i * analysis->design->columns + column].value;
    if (value > 0) return false;
    known += value == 0;
  }
  return known > 0;
}

static void describe_idle(Analysis *analysis) {
  /* Where instances failed, the parameter may have been the cause. */
  if (analysis->failed) return;
  size_t count = 0;
  for (size_t column = 0; column < analysis->design->columns; column++)
    count += is_idle(analysis, column);
  if (count == 0) return;
  Text text = {0};
  text_append(&text, "No output depends on ");
  for (size_t column = 0, named = 0; column < analysis->design->columns; column++)
    if (is_idle(analysis, column))
      text_printf(&text, "%s%s", phrase_separator(named++, count),
                  varied_parameter(analysis->problem, column)->name);
  text_append(&text, " at all.");
  analysis_add_finding(analysis, &text);
}

void sensitivity_describe(Analysis *analysis) {
  const Sensitivity *sensitivity = sensitivity_of(analysis);
  size_t *order = allocate(analysis->design->columns, sizeof *order);
  for (size_t turn = 0; turn < analysis->output_count && turn < MOST_OUTPUTS; turn++) {
    size_t output = analysis_output_in_turn(analysis, turn);
    if (!sensitivity_rank(analysis, analysis->headline_time, output, order)) {
      describe_unranked(analysis, output);
      continue;
    }
    describe_ranking(analysis, output, order);
    if (turn == 0 && sensitivity->alone) describe_interactions(analysis);
    if (turn == 0 && sensitivity->sample_size) describe_sufficiency(analysis, order);
  }
  describe_idle(analysis);
  release(order);
}
