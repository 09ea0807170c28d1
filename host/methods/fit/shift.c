/* How far the numerical error has moved the fitted values, by the model linearised about them. */
#include "analysis/phrases.h"
#include "base/option_names.h"
#include "methods/fit/objective.h"

#include <math.h>

/* A shift is worth a word only if it is beyond both: a share of the value, and of its error. */
static const double LEAST_SHARE = 1e-3, LEAST_STANDARD_ERRORS = 0.5;

static bool matters(const FittedParameter *parameter, double shift, double accuracy) {
  return fabs(shift) > fmax(LEAST_SHARE, accuracy) * fabs(parameter->estimate.value) &&
         !(fabs(shift) <= LEAST_STANDARD_ERRORS * parameter->standard_error);
}

static void describe_shift(const FittedParameter *parameter, double shift, Text *text) {
  double value = parameter->estimate.value, errors = fabs(shift) / parameter->standard_error;
  double moved = parameter->logarithmic ? value * exp(shift / value) : value + shift;
  text_printf(text, "%s would move to about %.4g", parameter->name, moved);
  if (errors < 1000) text_printf(text, errors < 10 ? " (%.2g" : " (%.0f", errors);
  if (errors >= 1000) text_append(text, " (over 1000");
  if (!isnan(errors)) text_append(text, " standard errors)");
}

static void describe_shifts(const Fit *fit, const double *shifts, double accuracy, Text *text) {
  size_t count = 0;
  for (size_t j = 0; j < fit->parameter_count; j++)
    count += matters(&fit->parameters[j], shifts[j], accuracy);
  if (count == 0) return;
  text_append(text, "The numerical error changes the fit. By a rough estimate, without it ");
  for (size_t j = 0, named = 0; j < fit->parameter_count; j++) {
    if (!matters(&fit->parameters[j], shifts[j], accuracy)) continue;
    text_append(text, phrase_separator(named++, count));
    describe_shift(&fit->parameters[j], shifts[j], text);
  }
  if (accuracy > 0)
    text_append(text, ". Ask for a smaller `accuracy`.");
  else
    text_printf(text, ". Fit again with accuracy = 1e-3 in the study, or with %s.",
                option_number("accuracy", "1e-3").text);
}

void fit_weigh_error(SearchResult *result, const Study *fine, Evaluator *evaluator,
                     const Batch *truth) {
  Fit *fit = (Fit *)result->found;
  Objective objective;
  objective_open(&objective, fine, evaluator);
  size_t points = fit->point_count;
  double *predictions = arena_allocate(&objective.arena, points, sizeof *predictions);
  double *shifts = arena_allocate(&objective.arena, fit->parameter_count, sizeof *shifts);
  objective_read_rows(&objective, truth, predictions);
  bool is_known = true;
  for (size_t point = 0; point < points; point++) {
    double excess = objective_score(&objective, point, fit->points[point].fitted) -
                    objective_score(&objective, point, predictions[point]);
    is_known = is_known && isfinite(excess);
    for (size_t j = 0; j < fit->parameter_count; j++)
      shifts[j] += fit->influences[j * points + point] * excess;
  }
  Text text = {0};
  if (is_known)
    describe_shifts(fit, shifts, fine->accuracy.target, &text);
  else if (fine->accuracy.target == 0)
    text_append(&text, "How far the numerical error moves the fitted values is unchecked.");
  if (text.length) phrase_keep(&text, &fit->findings, &fit->finding_count, fit->arena);
  objective_close(&objective);
}
