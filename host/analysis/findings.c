/* The results of an analysis in plain sentences. */
#include "analysis/methods.h"
#include "analysis/phrases.h"
#include "base/units.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NAMED = 3, MOST_OUTPUTS = 12 };

static void keep(Analysis *analysis, Text *sentence) {
  phrase_keep(sentence, &analysis->findings, &analysis->finding_count, &analysis->arena);
}

static const Spread *spread_of(const Analysis *analysis, size_t time, size_t output) {
  return &analysis->spreads[time * analysis->output_count + output];
}

static void name_series(const Analysis *analysis, size_t output, Text *text) {
  phrase_series(text, analysis->problem, analysis->outputs[output].name, analysis->headline_time);
}

static int interest_of(const Analysis *analysis, size_t time, size_t output, size_t *order) {
  const Spread *spread = spread_of(analysis, time, output);
  bool varies = analysis->ranked_by == INDEX_KIND_COUNT
                    ? spread->most - spread->least > 1e-9 * fabs(spread->most)
                    : analysis_rank(analysis, time, output, order);
  if (!varies && (analysis->instances > 1 || spread->count == 0)) return 0;
  if (output == analysis->problem->output_count) return 3;
  return strcmp(analysis->outputs[output].name, "d50") == 0 ? 2 : 1;
}

/* The last time at which anything varies; there the distribution, d50 or the first that does. */
static void choose_headline(Analysis *analysis, size_t *order) {
  analysis->headline_time = analysis->problem->time_count - 1;
  int best = 0;
  for (size_t time = analysis->problem->time_count; best == 0 && time-- > 0;)
    for (size_t output = 0; output < analysis->output_count; output++) {
      int interest = interest_of(analysis, time, output, order);
      if (interest <= best) continue;
      best = interest;
      analysis->headline_time = time;
      analysis->headline_output = output;
    }
}

/* The headline first, then the others in their order. */
static size_t output_in_turn(const Analysis *analysis, size_t turn) {
  if (turn == 0) return analysis->headline_output;
  return turn <= analysis->headline_output ? turn - 1 : turn;
}

static void describe_ranking(Analysis *analysis, size_t output, const size_t *order) {
  static const char *const measures[INDEX_KIND_COUNT] = {[INDEX_TOTAL] = "total index ",
                                                         [INDEX_MU_STAR] = "mean effect ",
                                                         [INDEX_SCALED] = "scaled sensitivity "};
  IndexKind kind = analysis->ranked_by;
  const Estimate *indices = analysis_indices(analysis, kind, analysis->headline_time, output);
  size_t named = 1;
  while (named < MOST_NAMED && named < analysis->design->columns &&
         indices[order[named]].value > 0.02 * indices[order[0]].value)
    named++;
  Text text = {0};
  name_series(analysis, output, &text);
  for (size_t rank = 0; rank < named; rank++) {
    double value = indices[order[rank]].value;
    text_printf(&text, "%s%s (%s",
                rank == 0   ? " depends most on "
                : rank == 1 ? ", then on "
                            : " and ",
                varied_parameter(analysis->problem, order[rank])->name, rank ? "" : measures[kind]);
    if (kind == INDEX_MU_STAR)
      text_printf(&text, "%s)", quantity(value, analysis->outputs[output].unit).text);
    else
      text_printf(&text, kind == INDEX_TOTAL ? "%.2f)" : "%.3g)", value);
  }
  text_append(&text, ".");
  keep(analysis, &text);
}

static void describe_interactions(Analysis *analysis) {
  const Estimate *first =
      analysis_indices(analysis, INDEX_FIRST, analysis->headline_time, analysis->headline_output);
  double alone = 0, doubt = 0;
  for (size_t column = 0; column < analysis->design->columns; column++) {
    alone += first[column].value;
    doubt = hypot(doubt, first[column].high - first[column].value);
  }
  if (!(1 - alone > fmax(0.05, doubt))) return;
  Text text = {0};
  text_printf(&text, "Interactions between parameters cause about %.0f%% of the variance of ",
              100 * fmin(1, 1 - alone));
  name_series(analysis, analysis->headline_output, &text);
  text_append(&text, ".");
  keep(analysis, &text);
}

/* The widest half-interval at the headline's time: of total indices, or relative to the largest
 * mean effect. */
static double widest_interval(const Analysis *analysis, size_t *worst, size_t *order) {
  double widest = -1;
  for (size_t output = 0; output < analysis->output_count; output++) {
    if (!analysis_rank(analysis, analysis->headline_time, output, order)) continue;
    const Estimate *indices =
        analysis_indices(analysis, analysis->ranked_by, analysis->headline_time, output);
    double unit = analysis->ranked_by == INDEX_TOTAL ? 1 : indices[order[0]].value;
    for (size_t column = 0; column < analysis->design->columns; column++) {
      double half = (indices[column].high - indices[column].value) / unit;
      if (half > widest) widest = half, *worst = output;
    }
  }
  return widest;
}

static void describe_sufficiency(Analysis *analysis, size_t *order) {
  bool is_sobol = analysis->ranked_by == INDEX_TOTAL;
  const double target = is_sobol ? 0.05 : 0.2;
  const uint64_t fewest = is_sobol ? 64 : 8; /* below which the intervals themselves mislead */
  size_t worst = 0;
  double widest = widest_interval(analysis, &worst, order);
  uint64_t samples = analysis->design->samples, needed = fewest;
  while ((double)needed < (double)samples * pow(widest / target, 2) && needed < 1U << 31)
    needed *= 2;

  Text text = {0};
  bool sufficed = widest <= target && samples >= fewest;
  text_printf(&text, "The sample %s: the 95%% intervals of the ",
              sufficed ? "sufficed" : "did not suffice");
  text_printf(&text,
              is_sobol ? "total indices reach ±%.2g" : "mean effects reach ±%.2g of the largest",
              widest);
  if (analysis->output_count > 1) text_printf(&text, " (for %s)", analysis->outputs[worst].name);
  if (!sufficed)
    text_printf(&text, ". For ±%g, set %s = %" PRIu64 " and run again with --resume", target,
                is_sobol ? "samples" : "trajectories", needed);
  text_append(&text, ".");
  keep(analysis, &text);
}

static void describe_unranked(Analysis *analysis, size_t output) {
  const Spread *spread = spread_of(analysis, analysis->headline_time, output);
  bool is_scalar = output < analysis->problem->output_count;
  const char *reason = "it does not vary beyond the solver's accuracy";
  if (is_scalar && spread->count < analysis->instances && !(spread->least == spread->most))
    reason = "too few instances gave it a value, or it does not vary";
  else if (is_scalar && analysis->ends && spread->least < spread->most &&
           analysis->ends[analysis->headline_time * analysis->problem->output_count + output] == 0)
    reason = "its nominal value is 0";
  Text text = {0};
  name_series(analysis, output, &text);
  text_printf(&text, " has no indices: %s.", reason);
  keep(analysis, &text);
}

/* Whether a parameter has indices, and all of them are 0. */
static bool is_idle(const Analysis *analysis, size_t column) {
  size_t series = analysis->problem->time_count * analysis->output_count, known = 0;
  for (size_t i = 0; i < series; i++) {
    double value =
        analysis->indices[analysis->ranked_by][i * analysis->design->columns + column].value;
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
  keep(analysis, &text);
}

static void describe_indices(Analysis *analysis, size_t *order) {
  for (size_t turn = 0; turn < analysis->output_count && turn < MOST_OUTPUTS; turn++) {
    size_t output = output_in_turn(analysis, turn);
    if (!analysis_rank(analysis, analysis->headline_time, output, order)) {
      describe_unranked(analysis, output);
      continue;
    }
    describe_ranking(analysis, output, order);
    if (turn == 0 && analysis->indices[INDEX_FIRST]) describe_interactions(analysis);
    if (turn == 0 && analysis->checkpoints) describe_sufficiency(analysis, order);
  }
  describe_idle(analysis);
}

static void describe_spread(Analysis *analysis) {
  const Spread *spread = spread_of(analysis, analysis->headline_time, analysis->headline_output);
  const char *unit = analysis->outputs[analysis->headline_output].unit;
  Text text = {0};
  name_series(analysis, analysis->headline_output, &text);
  if (spread->count == 0)
    text_append(&text, " has no value.");
  else if (spread->least == spread->most)
    text_printf(&text, " is %s.", quantity(spread->least, unit).text);
  else if (isnan(spread->mean))
    text_printf(&text, " ranges from %s to %s.", quantity(spread->least, unit).text,
                quantity(spread->most, unit).text);
  else
    text_printf(&text, " has a mean of %s; 90%% of the sample lies between %s and %s.",
                quantity(spread->mean, unit).text, quantity(spread->p05, unit).text,
                quantity(spread->p95, unit).text);
  keep(analysis, &text);
}

static void describe_safest(Analysis *analysis) {
  const Design *design = analysis->design;
  const Estimate *chance = &analysis->space->chance[analysis->space->safest];
  double *values = allocate(design->columns, sizeof *values);
  design_values(design, analysis->space->safest, 1, values);
  Text text = {0};
  const char *opening = chance->value > 0 ? "The safest setting is"
                                          : "No setting meets the specification. The nearest is";
  for (size_t column = 0; column < design->columns; column++) {
    if (!design->ranges[column].levels) continue;
    const Parameter *parameter = varied_parameter(analysis->problem, column);
    text_printf(&text, "%s %s = %s", text.length ? "," : opening, parameter->name,
                quantity(values[column], parameter->unit).text);
  }
  if (chance->value > 0 && chance->low < chance->high)
    text_printf(
        &text,
        ": it meets the specification with a chance of %.1f%% (95%% interval %.1f to %.1f%%)",
        100 * chance->value, 100 * chance->low, 100 * chance->high);
  text_append(&text, ".");
  keep(analysis, &text);
  release(values);
}

static void describe_hardest(Analysis *analysis) {
  const Design *design = analysis->design;
  const double *each =
      analysis->space->chance_each + analysis->space->safest * design->requirement_count;
  size_t hardest = 0;
  for (size_t r = 1; r < design->requirement_count; r++)
    if (each[r] < each[hardest]) hardest = r;
  if (each[hardest] == 1 || (design->requirement_count < 2 && each[hardest] > 0)) return;
  const Requirement *limits = &design->requirements[hardest];
  const Output *output = &analysis->outputs[limits->output];
  const Spread *spread = spread_of(analysis, limits->last_time, limits->output);
  Text text = {0};
  text_printf(&text, "At that setting, %s is most often out of its limits (%.1f%% of the samples).",
              output->name, 100 * (1 - each[hardest]));
  if (spread->most < limits->low || spread->least > limits->high)
    text_printf(
        &text, " Over all settings it stays between %s and %s, but its limit is %s.",
        quantity(spread->least, output->unit).text, quantity(spread->most, output->unit).text,
        quantity(spread->most < limits->low ? limits->low : limits->high, output->unit).text);
  keep(analysis, &text);
}

/* An axis of two values is all edge, and says nothing about a trend. */
static void describe_edges(Analysis *analysis) {
  const Design *design = analysis->design;
  if (analysis->space->chance[analysis->space->safest].value == 1) return;
  double *values = allocate(design->columns, sizeof *values);
  design_values(design, analysis->space->safest, 1, values);
  for (size_t column = 0; column < design->columns; column++) {
    const Range *range = &design->ranges[column];
    if (range->level_count < 3 || (values[column] > range->low && values[column] < range->high))
      continue;
    Text text = {0};
    text_printf(&text, "That is the %s %s tried, so a safer setting may lie beyond.",
                values[column] == range->low ? "lowest" : "highest",
                varied_parameter(analysis->problem, column)->name);
    keep(analysis, &text);
  }
  release(values);
}

static void describe_design_space(Analysis *analysis) {
  const DesignSpace *space = analysis->space;
  describe_safest(analysis);
  describe_edges(analysis);
  uint64_t safe = 0;
  for (uint64_t setting = 0; setting < space->setting_count; setting++)
    safe += space->chance[setting].value >= 0.95;
  Text text = {0};
  text_printf(&text, "The chance is at least 95%% at %" PRIu64 " of the %" PRIu64 " settings.",
              safe, space->setting_count);
  keep(analysis, &text);

  describe_hardest(analysis);
}

void findings_write(Analysis *analysis) {
  if (analysis->output_count == 0) return;
  size_t *order = allocate(analysis->design->columns, sizeof *order);
  choose_headline(analysis, order);
  if (analysis->ranked_by != INDEX_KIND_COUNT)
    describe_indices(analysis, order);
  else if (analysis->space)
    describe_design_space(analysis);
  else if (analysis->design->kind != DESIGN_FIT)
    describe_spread(analysis);
  release(order);
}
