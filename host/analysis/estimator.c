/* Groups are dealt at random into a fixed number of bins, and the bootstrap resamples the bins.
 * That has the variance of resampling the groups, at a cost that does not grow with the study. */
#include "analysis/estimator.h"

#include "analysis/methods.h"
#include "sampling/normal.h"
#include "sampling/random.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_BINS = 256, RESAMPLES = 400, FIRST_CHECKPOINT = 8 };

/* Outputs are summed as (y - shift) * gain, so that neither a large mean nor a tiny scale costs
 * any digits. */
typedef struct {
  double shift, gain; /* the gain is a power of two, or 0 while nothing has varied */
  double count, sum, squares;
  double *bins; /* [bin][1 + sums]: the number of groups, then the estimator's sums */
} Series;

typedef struct {
  Estimator *estimator;
  Analysis *analysis;
  const Scan *scan;
  size_t members, bin_count, bin_width, index_count;
  size_t first_series, series_count; /* of this pass */
  Series *series;
  size_t next_checkpoint;
  double *resamples; /* [resample][bin]: how often the bin is drawn */
  double *y, *total, *indices, *drawn, *moments;
} Run;

static void change_gain(const Run *run, Series *series, double largest) {
  double gain = ldexp(1, -(int)fmin(fmax(logb(largest), -1000), 1000));
  double ratio = series->gain ? gain / series->gain : 0;
  for (size_t bin = 0; bin < run->bin_count; bin++)
    for (size_t i = 1; i < run->bin_width; i++)
      series->bins[bin * run->bin_width + i] *=
          i <= run->estimator->linear_sums ? ratio : ratio * ratio;
  series->sum *= ratio;
  series->squares *= ratio * ratio;
  series->gain = gain;
}

static void add_group(const Run *run, Series *series, const double *outputs, size_t stride,
                      size_t bin) {
  if (series->count == 0) series->shift = outputs[0];
  double largest = 0;
  for (size_t member = 0; member < run->members; member++) {
    double y = outputs[member * stride] - series->shift;
    if (!isfinite(y)) return;
    run->y[member] = y;
    largest = fabs(y) > largest ? fabs(y) : largest;
  }
  if (series->gain ? largest * series->gain > 0x1p100 : largest > 0)
    change_gain(run, series, largest);
  double sum = 0, squares = 0;
  for (size_t member = 0; member < run->members; member++) {
    double y = run->y[member] *= series->gain;
    sum += y;
    squares += y * y;
  }
  series->count += (double)run->members;
  series->sum += sum;
  series->squares += squares;
  double *sums = series->bins + bin * run->bin_width;
  sums[0]++;
  run->estimator->add(run->estimator, run->y, sums + 1);
}

static bool varies(const Run *run, size_t number) {
  const Series *series = &run->series[number];
  if (series->gain == 0) return false;
  double mean = series->sum / series->count;
  double sd = sqrt(series->squares / series->count - mean * mean) / series->gain;
  return sd >
         scan_noise(run->scan, run->first_series + number, series->shift + mean / series->gain);
}

static void add_multiple(size_t count, double weight, const double *restrict from,
                         double *restrict to) {
  for (size_t i = 0; i < count; i++) to[i] += weight * from[i];
}

/* From the bins with these weights, or each once if they are NULL. */
static bool estimate(const Run *run, const Series *series, const double *weights, double *indices) {
  memset(run->total, 0, run->bin_width * sizeof *run->total);
  for (size_t bin = 0; bin < run->bin_count; bin++)
    if (!weights || weights[bin] > 0)
      add_multiple(run->bin_width, weights ? weights[bin] : 1, series->bins + bin * run->bin_width,
                   run->total);
  if (run->total[0] < 2) return false;
  run->estimator->estimate(run->estimator, run->total[0], run->total + 1, indices);
  return true;
}

static double unit_of(const Run *run, const Series *series) {
  return run->estimator->has_output_unit ? 1 / series->gain : 1;
}

static void keep_checkpoint(const Run *run, Checkpoint *checkpoint) {
  size_t columns = run->analysis->design->columns;
  size_t ranking = run->estimator->kinds[0] == run->analysis->ranked_by ? 0 : columns;
  for (size_t number = 0; number < run->series_count; number++) {
    const Series *series = &run->series[number];
    bool known = varies(run, number) && estimate(run, series, NULL, run->indices);
    for (size_t column = 0; column < columns; column++) {
      size_t at = (run->first_series + number) * columns + column;
      checkpoint->ranking[at] = known ? run->indices[ranking + column] * unit_of(run, series) : NAN;
      if (checkpoint->first) checkpoint->first[at] = known ? run->indices[column] : NAN;
    }
  }
}

static void visit(void *context, uint64_t first, const Batch *block) {
  Run *run = context;
  const Design *design = run->analysis->design;
  size_t stride = run->analysis->problem->time_count * run->analysis->output_count;
  for (size_t start = 0; start < block->count; start += run->members) {
    uint64_t group = (first + start) / run->members;
    size_t bin = design->samples <= MOST_BINS ? group : random_bits(0, group) % MOST_BINS;
    if (run->estimator->begin_group) run->estimator->begin_group(run->estimator, group);
    const double *outputs = block->outputs + start * stride + run->first_series;
    for (size_t number = 0; number < run->series_count; number++)
      add_group(run, &run->series[number], outputs + number, stride, bin);
    if (group + 1 == run->analysis->checkpoints[run->next_checkpoint].samples)
      keep_checkpoint(run, &run->analysis->checkpoints[run->next_checkpoint++]);
  }
}

/* Leaves in run->moments, for each index, the count, sum and sum of squares of its deviations. */
static void bootstrap(const Run *run, const Series *series) {
  memset(run->moments, 0, 3 * run->index_count * sizeof *run->moments);
  for (size_t resample = 0; resample < RESAMPLES; resample++) {
    if (!estimate(run, series, run->resamples + resample * run->bin_count, run->drawn)) continue;
    for (size_t i = 0; i < run->index_count; i++) {
      double deviation = run->drawn[i] - run->indices[i], *moments = run->moments + 3 * i;
      if (!isfinite(deviation)) continue;
      moments[0]++;
      moments[1] += deviation;
      moments[2] += deviation * deviation;
    }
  }
}

static void finish_series(const Run *run, size_t number) {
  const Series *series = &run->series[number];
  if (!varies(run, number) || !estimate(run, series, NULL, run->indices)) return;
  bootstrap(run, series);
  double unit = unit_of(run, series);
  for (size_t k = 0, i = 0; k < run->estimator->kind_count; k++) {
    IndexKind kind = run->estimator->kinds[k];
    size_t width = analysis_index_width(run->analysis, kind);
    Estimate *estimates = run->analysis->indices[kind] + (run->first_series + number) * width;
    for (size_t column = 0; column < width; column++, i++) {
      if (!isfinite(run->indices[i])) continue;
      const double *moments = run->moments + 3 * i;
      double variance = (moments[2] - moments[1] * moments[1] / moments[0]) / (moments[0] - 1);
      double value = run->indices[i] * unit, half = NORMAL_95 * sqrt(fabs(variance)) * unit;
      bool may_be_negative = kind == INDEX_FIRST || kind == INDEX_SECOND;
      estimates[column] =
          (Estimate){value, half > value && !may_be_negative ? 0 : value - half, value + half};
    }
  }
}

static void allocate_checkpoints(Analysis *analysis) {
  uint64_t samples = analysis->design->samples;
  size_t count = analysis->problem->time_count * analysis->output_count * analysis->design->columns;
  analysis->checkpoints = arena_allocate(&analysis->arena, 64, sizeof(Checkpoint));
  for (uint64_t size = FIRST_CHECKPOINT, kept = 0; kept < samples; size *= 2) {
    Checkpoint *checkpoint = &analysis->checkpoints[analysis->checkpoint_count++];
    kept = checkpoint->samples = size < samples ? size : samples;
    checkpoint->ranking = arena_allocate(&analysis->arena, count, sizeof(double));
    if (analysis->indices[INDEX_FIRST])
      checkpoint->first = arena_allocate(&analysis->arena, count, sizeof(double));
  }
}

static void allocate_work(Run *run, Arena *arena) {
  run->resamples = arena_allocate(arena, RESAMPLES * run->bin_count, sizeof(double));
  for (size_t draw = 0; draw < RESAMPLES * run->bin_count; draw++)
    run->resamples[draw - draw % run->bin_count + random_bits(1, draw) % run->bin_count]++;
  run->y = arena_allocate(arena, run->members, sizeof(double));
  run->total = arena_allocate(arena, run->bin_width, sizeof(double));
  run->indices = arena_allocate(arena, run->index_count, sizeof(double));
  run->drawn = arena_allocate(arena, run->index_count, sizeof(double));
  run->moments = arena_allocate(arena, 3 * run->index_count, sizeof(double));
}

static bool run_pass(Run *run, Scan *scan, Error *error) {
  size_t size = run->bin_count * run->bin_width;
  double *bins = allocate(run->series_count * size, sizeof *bins);
  run->series = allocate(run->series_count, sizeof *run->series);
  for (size_t number = 0; number < run->series_count; number++)
    run->series[number].bins = bins + number * size;
  run->next_checkpoint = 0;
  bool ok =
      scan_pass(scan, (Pass){.visit = visit, .context = run, .multiple = run->members}, error);
  for (size_t number = 0; ok && number < run->series_count; number++) finish_series(run, number);
  release(run->series);
  release(bins);
  return ok;
}

bool estimator_run(Estimator *estimator, Analysis *analysis, Scan *scan, Error *error) {
  const Design *design = analysis->design;
  Run run = {.estimator = estimator,
             .analysis = analysis,
             .scan = scan,
             .members = (size_t)design_group_size(design),
             .bin_count = design->samples < MOST_BINS ? (size_t)design->samples : MOST_BINS,
             .bin_width = 1 + estimator->linear_sums + estimator->square_sums};
  for (size_t k = 0; k < estimator->kind_count; k++) {
    indices_allocate(analysis, estimator->kinds[k]);
    run.index_count += analysis_index_width(analysis, estimator->kinds[k]);
  }
  allocate_checkpoints(analysis);
  Arena work = {0};
  allocate_work(&run, &work);

  size_t all = analysis->problem->time_count * analysis->output_count;
  size_t per_pass = SCAN_BYTES / (run.bin_count * run.bin_width * sizeof(double)) + 1;
  bool ok = true;
  do {
    run.series_count = all - run.first_series < per_pass ? all - run.first_series : per_pass;
    ok = run_pass(&run, scan, error);
    run.first_series += run.series_count;
  } while (ok && run.first_series < all);
  arena_free(&work);
  return ok;
}
