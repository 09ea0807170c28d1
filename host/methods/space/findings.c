#include "analysis/numerical_error.h"
#include "analysis/phrases.h"
#include "base/units.h"
#include "methods/space/space.h"

#include <inttypes.h>

static const double SAFE_CHANCE = 0.95;

static void describe_safest(Analysis *analysis) {
  const DesignSpace *space = space_of(analysis);
  const Design *design = analysis->design;
  const Estimate *chance = &space->chance[space->safest];
  double *values = allocate(design->columns, sizeof *values);
  design_values(design, space->safest, 1, values);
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
  analysis_add_finding(analysis, &text);
  release(values);
}

static void describe_hardest(Analysis *analysis) {
  const DesignSpace *space = space_of(analysis);
  const double *each = space->chance_each + space->safest * space->requirement_count;
  size_t hardest = 0;
  for (size_t r = 1; r < space->requirement_count; r++)
    if (each[r] < each[hardest]) hardest = r;
  if (each[hardest] == 1 || (space->requirement_count < 2 && each[hardest] > 0)) return;
  const Requirement *limits = &space->requirements[hardest];
  const Output *output = &analysis->outputs[limits->output];
  const Spread *spread = analysis_spread(analysis, limits->last_time, limits->output);
  Text text = {0};
  text_printf(&text, "At that setting, %s is most often out of its limits (%.1f%% of the samples).",
              output->name, 100 * (1 - each[hardest]));
  if (spread->most < limits->low || spread->least > limits->high)
    text_printf(
        &text, " Over all settings it stays between %s and %s, but its limit is %s.",
        quantity(spread->least, output->unit).text, quantity(spread->most, output->unit).text,
        quantity(spread->most < limits->low ? limits->low : limits->high, output->unit).text);
  analysis_add_finding(analysis, &text);
}

/* An axis of two values is all edge, and says nothing about a trend. */
static void describe_edges(Analysis *analysis) {
  const DesignSpace *space = space_of(analysis);
  const Design *design = analysis->design;
  if (space->chance[space->safest].value == 1) return;
  double *values = allocate(design->columns, sizeof *values);
  design_values(design, space->safest, 1, values);
  for (size_t column = 0; column < design->columns; column++) {
    const Range *range = &design->ranges[column];
    if (range->level_count < 3 || (values[column] > range->low && values[column] < range->high))
      continue;
    Text text = {0};
    text_printf(&text, "That is the %s %s tried, so a safer setting may lie beyond.",
                values[column] == range->low ? "lowest" : "highest",
                varied_parameter(analysis->problem, column)->name);
    analysis_add_finding(analysis, &text);
  }
  release(values);
}

static void describe_numerical_error(Analysis *analysis) {
  const double notable_change = 0.02;
  const DesignSpace *space = space_of(analysis);
  uint64_t surely = 0, possibly = 0;
  for (uint64_t setting = 0; setting < space->setting_count; setting++) {
    surely += space->chance_bounds[2 * setting] >= SAFE_CHANCE;
    possibly += space->chance_bounds[2 * setting + 1] >= SAFE_CHANCE;
  }
  const double *safest = space->chance_bounds + 2 * space->safest;
  bool moves_safest = safest[1] - safest[0] > notable_change;
  Text text = {0};
  if (space->is_unchecked) {
    text_append(&text, "The numerical error is unchecked, and could change these chances.");
  } else if (surely < possibly || moves_safest) {
    text_append(&text, "The numerical error could put ");
    if (surely < possibly)
      text_printf(&text,
                  "the number of settings with a chance of 95%% anywhere from %" PRIu64
                  " to %" PRIu64 "%s",
                  surely, possibly, moves_safest ? ", and " : "");
    if (moves_safest)
      text_printf(&text, "the chance at the safest setting anywhere from %.0f to %.0f%%",
                  100 * safest[0], 100 * safest[1]);
    text_append(&text, ".");
    error_advise(analysis->accuracy, &text);
  }
  if (text.length) analysis_add_finding(analysis, &text);
}

void space_describe(Analysis *analysis) {
  const DesignSpace *space = space_of(analysis);
  describe_safest(analysis);
  describe_edges(analysis);
  uint64_t safe = 0;
  for (uint64_t setting = 0; setting < space->setting_count; setting++)
    safe += space->chance[setting].value >= SAFE_CHANCE;
  Text text = {0};
  text_printf(&text, "The chance is at least 95%% at %" PRIu64 " of the %" PRIu64 " settings.",
              safe, space->setting_count);
  analysis_add_finding(analysis, &text);

  describe_hardest(analysis);
  describe_numerical_error(analysis);
}
