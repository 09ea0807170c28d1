#include "events/estimate.h"

#include "base/option_names.h"

#include <math.h>
#include <stdio.h>

static const LawEstimate missing = {NAN, NAN};
static const double WIDEST_GAMMA = 200, NARROWEST_SPAN = 1e-5, WIDEST_SPAN = 1e3;

/* The weighted mean and variance of a quantity, and the logarithm of the sum of the weights. */
typedef struct {
  double mean, variance, log_sum;
} WeightedMoments;

static WeightedMoments moments_start(void) { return (WeightedMoments){0, 0, -INFINITY}; }

/* Weights are given as logarithms, because steep laws would overflow them. */
static void moments_add(WeightedMoments *moments, double value, double log_weight) {
  double larger = fmax(moments->log_sum, log_weight);
  moments->log_sum = larger + log1p(exp(fmin(moments->log_sum, log_weight) - larger));
  double share = exp(log_weight - moments->log_sum), offset = value - moments->mean;
  moments->mean += share * offset;
  moments->variance = (1 - share) * (moments->variance + share * offset * offset);
}

/* Of ln(length in monomers), weighted by the breaks that the exponent predicts. */
static WeightedMoments expected_lengths(const BreakTally *tally, double gamma) {
  WeightedMoments moments = moments_start();
  for (size_t length = 2; length <= tally->longest; length++) {
    double x = log((double)length);
    if (tally->exposure[length] > 0)
      moments_add(&moments, x, log(tally->exposure[length]) + gamma * x);
  }
  return moments;
}

/* Of the sum of (fragment / length - 1/2)^2 over the logged breaks. */
static WeightedMoments expected_offsets(const BreakTally *tally, double log_span) {
  WeightedMoments total = {0};
  double sharpness = exp(-2 * log_span) / 2;
  for (size_t length = 2; length <= tally->longest; length++) {
    if (tally->breaks[length] == 0) continue;
    double centre = (double)length / 2, least = length % 2 ? pow(0.5 / (double)length, 2) : 0;
    double sum = 0, first = 0, second = 0;
    for (size_t fragment = 1; fragment <= length / 2; fragment++) {
      double offset = ((double)fragment - centre) / (double)length,
             excess = offset * offset - least;
      double weight = (2 * fragment == length ? 1 : 2) * exp(-sharpness * excess);
      sum += weight;
      first += weight * excess;
      second += weight * excess * excess;
    }
    total.mean += tally->breaks[length] * (least + first / sum);
    total.variance += tally->breaks[length] * (second / sum - first * first / (sum * sum));
  }
  return total;
}

/* Where a rising mean meets its target; minus or plus infinity if that is outside the range. */
static double solve(WeightedMoments (*expected)(const BreakTally *, double),
                    const BreakTally *tally, double target, double low, double high) {
  double margin = 1e-11 * fabs(target);
  if (!(expected(tally, low).mean < target - margin)) return -INFINITY;
  if (!(expected(tally, high).mean > target + margin)) return INFINITY;
  for (int step = 0; step < 60; step++) {
    double middle = (low + high) / 2;
    if (expected(tally, middle).mean < target)
      low = middle;
    else
      high = middle;
  }
  return (low + high) / 2;
}

static void estimate_rate(const BreakTally *tally, Compaction compaction, BreakageLaws *laws,
                          Notes *notes) {
  double observed = 0;
  for (size_t length = 2; length <= tally->longest; length++)
    observed += tally->breaks[length] * log((double)length) / laws->breaks;
  double gamma = solve(expected_lengths, tally, observed, -WIDEST_GAMMA, WIDEST_GAMMA);
  if (isinf(gamma)) {
    notes_add(notes, NOTE_WARNING,
              "k0 and gamma cannot be estimated: only the longest or only the shortest needles "
              "broke; log more breaks, or needles of more lengths");
    return;
  }
  WeightedMoments x = expected_lengths(tally, gamma);
  double shift = log(compaction.monomer_length / compaction.l0),
         information = laws->breaks * x.variance;
  double k0 = laws->breaks * exp(-x.log_sum - gamma * shift), mean = x.mean + shift;
  laws->gamma = (LawEstimate){gamma, 1 / sqrt(information)};
  laws->k0 = (LawEstimate){k0, k0 * sqrt((x.variance + mean * mean) / information)};
  char best_l0[32];
  snprintf(best_l0, sizeof best_l0, "%.2g", compaction.monomer_length * exp(x.mean));
  if (mean * mean > 9 * x.variance)
    notes_add(
        notes, NOTE_INFO,
        "k0 is the rate at the length l0, which is far from these needles; %s would fix it best",
        option_entry("set", "l0", best_l0).text);
}

static LawEstimate estimate_span(const BreakTally *tally, Notes *notes) {
  double log_span =
      solve(expected_offsets, tally, tally->off_centre, log(NARROWEST_SPAN), log(WIDEST_SPAN));
  if (isfinite(log_span))
    return (LawEstimate){exp(log_span),
                         exp(3 * log_span) / sqrt(expected_offsets(tally, log_span).variance)};
  notes_add(notes, NOTE_WARNING, "daughter_span cannot be estimated: %s",
            log_span < 0 ? "every needle broke as near its middle as it could"
                         : "the breaks favour the middle no more than chance would");
  return missing;
}

BreakageLaws laws_estimate(const BreakTally *tally, Compaction compaction, Notes *notes) {
  BreakageLaws laws = {missing, missing, missing, 0};
  for (size_t length = 2; length <= tally->longest; length++) laws.breaks += tally->breaks[length];
  if (laws.breaks == 0) return laws;
  estimate_rate(tally, compaction, &laws, notes);
  laws.daughter_span = estimate_span(tally, notes);
  return laws;
}
