#include "methods/fit/findings.h"

#include "analysis/phrases.h"
#include "base/units.h"

#include <math.h>

static void keep(Fit *fit, Text *sentence) {
  phrase_keep(sentence, &fit->findings, &fit->finding_count, fit->arena);
}

static void name_values(const Fit *fit, const double *values, Text *text) {
  for (size_t j = 0; j < fit->parameter_count; j++)
    text_printf(text, "%s%s = %.4g", phrase_separator(j, fit->parameter_count),
                fit->parameters[j].name, values[j]);
}

static void describe_best(Fit *fit, const FitPlan *plan) {
  Text text = {0};
  text_printf(&text, "The best fit to %zu measured value%s is ", fit->point_count,
              fit->point_count == 1 ? "" : "s");
  name_values(fit, fit->minima[0].values, &text);
  text_printf(&text, "; the objective (\"%s\") is %.4g.", plan->objective,
              fit->minima[0].objective);
  keep(fit, &text);
}

static void describe_errors(Fit *fit, const FitPlan *plan) {
  static const char *const meanings[MEASURED_KIND_COUNT] = {
      "", " (cumulative fraction)", " (fraction of the volume)", " (particles in a class)"};
  Text text = {0};
  for (size_t q = 0; q < fit->quantity_count; q++) {
    double length = 0, count = 0;
    for (const FitPoint *point = fit->points; point < fit->points + fit->point_count; point++)
      if (point->quantity == q) {
        length = hypot(length, point->measured - point->fitted);
        count++;
      }
    text_printf(&text, "%s%s in %s%s",
                q ? phrase_separator(q, fit->quantity_count) : "The RMS error is ",
                quantity(count > 0 ? length / sqrt(count) : NAN, fit->quantities[q].unit).text,
                fit->quantities[q].name, meanings[plan->quantities[q].kind]);
  }
  text_append(&text, ".");
  keep(fit, &text);
}

/* Names the parameters that are determined in this way, and returns their number. */
static size_t name_those(const Fit *fit, const Uncertainty *uncertainty, Determination how,
                         Text *text) {
  size_t count = 0;
  for (size_t j = 0; j < fit->parameter_count; j++) count += uncertainty->determinations[j] == how;
  for (size_t j = 0, named = 0; j < fit->parameter_count; j++)
    if (uncertainty->determinations[j] == how)
      text_printf(text, "%s%s", phrase_separator(named++, count), fit->parameters[j].name);
  return count;
}

static void describe_undetermined(Fit *fit, const Uncertainty *uncertainty, Notes *notes) {
  Text names = {0}, text = {0};
  if (name_those(fit, uncertainty, UNKNOWN_INSEPARABLE, &names)) {
    notes_add(notes, NOTE_WARNING,
              "%s are inseparable in these data, so their values are only one of many equal fits",
              names.data);
    text_printf(&text,
                "The data cannot separate %s: a change of one is made up for by the rest. Fix one "
                "of them, or measure something that tells them apart.",
                names.data);
    keep(fit, &text);
  }
  text_free(&names);
  if (name_those(fit, uncertainty, UNKNOWN_WITHOUT_EFFECT, &names))
    notes_add(notes, NOTE_WARNING,
              "the data cannot determine %s: near the best fit, no measured value depends on it",
              names.data);
  text_free(&names);
}

static void describe_correlations(Fit *fit, const Uncertainty *uncertainty) {
  size_t n = fit->parameter_count;
  for (size_t a = 0; a < n; a++)
    for (size_t b = a + 1; b < n; b++) {
      const double *shape = uncertainty->shape;
      double correlation = shape[a * n + b] / sqrt(shape[a * n + a] * shape[b * n + b]);
      if (isnan(fit->correlations[a * n + b]) || !(fabs(correlation) > 0.98)) continue;
      Text text = {0};
      text_printf(&text,
                  "The data hardly separate %s and %s: their effects have a correlation of %.4f.",
                  fit->parameters[a].name, fit->parameters[b].name, -correlation);
      keep(fit, &text);
    }
}

static bool is_on_a_bound(const Fit *fit, const double *values) {
  for (size_t j = 0; j < fit->parameter_count; j++) {
    double low = fit->parameters[j].range_low, high = fit->parameters[j].range_high;
    double near = 1e-3 * fmin(fabs(values[j]) + 1e-6 * (high - low), high - low);
    if (fmin(values[j] - low, high - values[j]) < near) return true;
  }
  return false;
}

static void describe_rivals(Fit *fit, const Uncertainty *uncertainty, Notes *notes) {
  double best = fit->minima[0].objective;
  for (size_t i = 1; i < fit->minimum_count; i++) {
    Text text = {0};
    text_append(&text, i == 1 ? "A second minimum lies at " : "Another minimum lies at ");
    name_values(fit, fit->minima[i].values, &text);
    if (is_on_a_bound(fit, fit->minima[i].values)) text_append(&text, " (the end of a range)");
    /* Within the 95% bound of a likelihood ratio, or both as good as the solver allows. */
    bool close = fit->minima[i].objective <= best * (1 + 4 / fmax(uncertainty->freedom, 1)) ||
                 fit->minima[i].objective <= uncertainty->solver_floor;
    text_printf(&text, ", with an objective of %.4g: %s.", fit->minima[i].objective,
                close ? "a rival that these data cannot rule out" : "a poorer fit");
    keep(fit, &text);
    if (close)
      notes_add(notes, NOTE_WARNING,
                "a rival minimum fits about as well; the intervals describe only the best one");
  }
}

static void warn_of_limits(const Fit *fit, const Objective *objective,
                           const Uncertainty *uncertainty, Notes *notes) {
  for (size_t j = 0; j < fit->parameter_count; j++) {
    double position = uncertainty->position[j];
    double near = 1e-3 * unknown_scale(&objective->unknowns[j], position);
    if (uncertainty->determinations[j] == UNKNOWN_DETERMINED && fmin(position, 1 - position) < near)
      notes_add(notes, NOTE_WARNING,
                "%s ended at the %s end of its range, so a better fit may lie beyond it, and its "
                "standard error is unreliable",
                fit->parameters[j].name, position < 0.5 ? "lower" : "upper");
  }
  const Measurement *points = objective->plan->measurements;
  bool has_curves = false;
  for (size_t i = 1; i < fit->point_count; i++)
    has_curves |= points[i].sample == points[i - 1].sample;
  if (uncertainty->freedom < 1)
    notes_add(notes, NOTE_WARNING,
              "there are no more measured values than parameters, so their errors are unknown");
  else if (has_curves && !uncertainty->by_sample)
    notes_add(notes, NOTE_WARNING,
              "with so few measured distributions, the errors treat each point of a curve as "
              "independent, and are probably too small");
}

/* A fit always ends somewhere, even on data in the wrong unit or from another process. */
static void warn_of_misfit(const Fit *fit, size_t which, Notes *notes) {
  double count = 0, mean = 0, measured = 0, fitted = 0, misfit = 0, scatter = 0;
  const FitPoint *end = fit->points + fit->point_count;
  for (const FitPoint *point = fit->points; point < end; point++)
    if (point->quantity == which) mean += (point->measured - mean) / ++count;
  for (const FitPoint *point = fit->points; point < end; point++) {
    if (point->quantity != which) continue;
    measured = hypot(measured, point->measured);
    fitted = hypot(fitted, point->fitted);
    misfit = hypot(misfit, point->measured - point->fitted);
    scatter = hypot(scatter, point->measured - mean);
  }
  if (!(misfit > scatter && misfit > 0.25 * measured && measured > 0)) return;
  const char *name = fit->quantities[which].name;
  if (fitted > 0 && fabs(log10(measured / fitted)) > 1)
    notes_add(notes, NOTE_WARNING,
              "the measured values of %s are about %.2g times those of the best fit: check that "
              "they are in SI units",
              name, measured / fitted);
  else
    notes_add(notes, NOTE_WARNING,
              "the best fit matches %s worse than a constant would: check the model, the ranges "
              "and the data's units",
              name);
}

static void warn_of_start(const Fit *fit, const FitPlan *plan, Notes *notes) {
  double largest = 0;
  for (const FitPoint *point = fit->points; point < fit->points + fit->point_count; point++) {
    MeasuredKind kind = plan->quantities[point->quantity].kind;
    if (point->time == 0 && (kind == MEASURED_PASSING || kind == MEASURED_RETAINED))
      largest = fmax(largest, fabs(point->measured - point->fitted));
  }
  if (largest > 0.1)
    notes_add(notes, NOTE_WARNING,
              "the distribution measured at time 0 differs from the model's initial one by %.0f%% "
              "of the volume; " FIT_START_ADVICE,
              100 * largest);
}

void fit_describe(Fit *fit, const Objective *objective, const Uncertainty *uncertainty,
                  Notes *notes) {
  describe_best(fit, objective->plan);
  for (size_t q = 0; q < fit->quantity_count; q++) warn_of_misfit(fit, q, notes);
  warn_of_start(fit, objective->plan, notes);
  describe_undetermined(fit, uncertainty, notes);
  describe_errors(fit, objective->plan);
  describe_correlations(fit, uncertainty);
  describe_rivals(fit, uncertainty, notes);
  warn_of_limits(fit, objective, uncertainty, notes);
}
