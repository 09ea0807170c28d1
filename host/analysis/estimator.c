#include "analysis/estimator_sums.h"
#include "base/attempt.h"
#include "evaluate/parallel_loop.h"
#include "sampling/normal.h"
#include "sampling/random.h"

enum { RESAMPLES = 400 };
enum { GROUP_WORK = 10 }; /* of reading and adding a group, roughly, in additions of a bin */

typedef struct {
  const EstimatorTally *tally;
  EstimatorSums sums;
  Sensitivity *sensitivity;
  const Scan *scan;
  size_t index_count;
  double *resamples; /* [resample][bin]: how often the bin is drawn */
} Estimation;

/* One thread's memory, for one series at a time. */
typedef struct {
  double *bins, *total, *indices, *drawn;
  double *deviations; /* [index][3]: their count, sum and sum of squares in the bootstrap */
} SeriesWork;

static size_t work_bytes(const Estimation *job) {
  return ((job->tally->bin_count + 1) * job->tally->width + 5 * job->index_count) * sizeof(double);
}

static SeriesWork work_in(const Estimation *job, void *memory) {
  SeriesWork work = {.bins = memory};
  work.total = work.bins + job->tally->bin_count * job->tally->width;
  work.indices = work.total + job->tally->width;
  work.drawn = work.indices + job->index_count;
  work.deviations = work.drawn + job->index_count;
  return work;
}

static bool varies(const Estimation *job, const PairMoments *pairs, size_t number) {
  const PairMoments *moments = &pairs[number / 2];
  return moments_deviation(moments, number % 2, 0) > scan_noise(job->scan,
                                                                job->tally->first_series + number,
                                                                moments_mean(moments, number % 2));
}

static double unit_of(const Estimation *job, const PairMoments *pairs, size_t number) {
  bool as_output = job->sensitivity->ranked->kind->unit == INDEX_AS_OUTPUT;
  return as_output ? 1 / pairs[number / 2].gain[number % 2] : 1;
}

/* One series of a row of bins, which has all pairs. */
static void take_bin(const Estimation *job, const SeriesPair *rows, size_t row, size_t number,
                     double *bin) {
  size_t width = job->tally->width;
  const SeriesPair *from =
      rows + (row * pairs_among(job->tally->series_count) + number / 2) * width;
  for (size_t i = 0; i < width; i++) bin[i] = from[i][number % 2];
}

static void add_multiple(size_t count, double weight, const double *restrict from,
                         double *restrict to) {
  for (size_t i = 0; i < count; i++) to[i] += weight * from[i];
}

/* With these weights, or each once if they are NULL. */
static void add_bins(const Estimation *job, SeriesWork work, const double *weights) {
  size_t width = job->tally->width;
  memset(work.total, 0, width * sizeof *work.total);
  for (size_t bin = 0; bin < job->tally->bin_count; bin++)
    if (!weights || weights[bin] > 0)
      add_multiple(width, weights ? weights[bin] : 1, work.bins + bin * width, work.total);
}

static bool estimate(const Estimation *job, const double *total, double *indices) {
  if (total[0] < 2) return false;
  job->tally->estimator.estimate(&job->tally->estimator, total[0], total + 1, indices);
  return true;
}

/* Leaves the indices of the whole study, which is the last checkpoint, in work.indices. */
static bool fill_checkpoints(const Estimation *job, SeriesWork work, size_t number) {
  const Sensitivity *sensitivity = job->sensitivity;
  size_t columns = job->tally->estimator.design->columns, ranking = 0;
  for (const SensitivityTable *table = sensitivity->tables; table != sensitivity->ranked; table++)
    ranking += table->width;
  bool known = false;
  for (size_t i = 0; i < sensitivity->checkpoint_count; i++) {
    const PairMoments *moments = job->sums.moments;
    if (i + 1 < sensitivity->checkpoint_count) {
      moments = job->sums.past_moments + i * pairs_among(job->tally->series_count);
      take_bin(job, job->sums.past_totals, i, number, work.total);
    } else {
      add_bins(job, work, NULL);
    }
    known = varies(job, moments, number) && estimate(job, work.total, work.indices);
    double *to =
        sensitivity->checkpoints[i].ranking + (job->tally->first_series + number) * columns;
    for (size_t column = 0; column < columns; column++)
      to[column] = known ? work.indices[ranking + column] * unit_of(job, moments, number) : NAN;
  }
  return known;
}

static void bootstrap(const Estimation *job, SeriesWork work) {
  memset(work.deviations, 0, 3 * job->index_count * sizeof *work.deviations);
  for (size_t resample = 0; resample < RESAMPLES; resample++) {
    add_bins(job, work, job->resamples + resample * job->tally->bin_count);
    if (!estimate(job, work.total, work.drawn)) continue;
    for (size_t i = 0; i < job->index_count; i++) {
      double deviation = work.drawn[i] - work.indices[i], *moments = work.deviations + 3 * i;
      if (!isfinite(deviation)) continue;
      moments[0]++;
      moments[1] += deviation;
      moments[2] += deviation * deviation;
    }
  }
}

static bool finish_series(void *context, void *own, uint64_t number, Error *error) {
  (void)error;
  const Estimation *job = context;
  SeriesWork work = work_in(job, own);
  for (size_t bin = 0; bin < job->tally->bin_count; bin++)
    take_bin(job, job->sums.bins, bin, number, work.bins + bin * job->tally->width);
  if (!fill_checkpoints(job, work, number)) return true;
  bootstrap(job, work);
  double unit = unit_of(job, job->sums.moments, number);
  for (size_t k = 0, i = 0; k < job->sensitivity->table_count; k++) {
    const SensitivityTable *table = &job->sensitivity->tables[k];
    Estimate *estimates = table->estimates + (job->tally->first_series + number) * table->width;
    for (size_t column = 0; column < table->width; column++, i++) {
      if (!isfinite(work.indices[i])) continue;
      const double *moments = work.deviations + 3 * i;
      double variance = (moments[2] - moments[1] * moments[1] / moments[0]) / (moments[0] - 1);
      double value = work.indices[i] * unit, half = NORMAL_95 * sqrt(fabs(variance)) * unit;
      bool may_be_negative = table->kind->may_be_negative;
      estimates[column] =
          (Estimate){value, half > value && !may_be_negative ? 0 : value - half, value + half};
    }
  }
  return true;
}

static void show_series(void *context, double share) {
  scan_show(((const Estimation *)context)->scan, share);
}

static bool finish_tally(Estimation job, const EstimatorTally *tally, const void *sums,
                         Error *error) {
  job.tally = tally;
  job.sums = estimator_sums(tally, sums);
  size_t bins = tally->bin_count;
  job.resamples = allocate(RESAMPLES * bins, sizeof(double));
  for (size_t draw = 0; draw < RESAMPLES * bins; draw++)
    job.resamples[draw - draw % bins + random_bits(1, draw) % bins]++;
  ParallelLoop loop = {tally->series_count, finish_series, &job, work_bytes(&job),
                       .show = show_series};
  bool ok = parallel_loop_run(loop, error);
  release(job.resamples);
  return ok;
}

static void allocate_checkpoints(Sensitivity *sensitivity, Analysis *analysis) {
  uint64_t samples = analysis->design->samples;
  size_t count = analysis->problem->time_count * analysis->output_count * analysis->design->columns;
  sensitivity->checkpoints = arena_allocate(&analysis->arena, 64, sizeof(Checkpoint));
  for (uint64_t size = FIRST_CHECKPOINT, kept = 0; kept < samples; size *= 2) {
    Checkpoint *checkpoint = &sensitivity->checkpoints[sensitivity->checkpoint_count++];
    kept = size < samples ? size : samples;
    *checkpoint = (Checkpoint){kept, arena_allocate(&analysis->arena, count, sizeof(double))};
  }
}

static void close_gathering(void *gathering) { gathering_close(gathering); }

/* For more series than can be summed at once. */
static bool finish_in_passes(const Estimator *estimator, Estimation job, Scan *scan, Error *error) {
  const Problem *problem = scan->results->problem;
  size_t all = problem->time_count * problem->output_count;
  EstimatorTally pair = estimator_tally_of(estimator, problem, 0, 2);
  size_t per_pass = 2 * (SCAN_BYTES / 2 / pair.tally.bytes + 1);
  /* A pass adds each group once, and the bootstrap each bin once for each resample. */
  double groups = (double)estimator->design->samples * GROUP_WORK;
  double passing = groups / (groups + (double)(RESAMPLES * pair.bin_count));
  bool ok = true;
  for (size_t first = 0; ok && first < all; first += per_pass) {
    size_t count = all - first < per_pass ? all - first : per_pass;
    EstimatorTally tally = estimator_tally_of(estimator, problem, first, count);
    Gathering *gathering = gathering_open(problem, (Tallies){{&tally.tally}, 1}, 0,
                                          design_instances(estimator->design));
    IF_OUT_OF_MEMORY(close_gathering, gathering);
    scan_begin_portion(scan, (double)count / (double)all * passing);
    ok = scan_gather(scan, gathering, error);
    scan_begin_portion(scan, (double)count / (double)all * (1 - passing));
    ok = ok && finish_tally(job, &tally, gathering_sums(gathering, &tally.tally), error);
    gathering_close(gathering);
  }
  return ok;
}

void estimator_tally(const Estimator *estimator, const StoredResults *results, StudySums *sums) {
  const Problem *problem = results->problem;
  EstimatorTally *tally = arena_allocate(&sums->arena, 1, sizeof *tally);
  *tally = estimator_tally_of(estimator, problem, 0, problem->time_count * problem->output_count);
  if (tally->tally.bytes <= SCAN_BYTES || !results->read)
    sums->own.items[sums->own.count++] = &tally->tally;
}

bool estimator_finish(const Estimator *estimator, Sensitivity *sensitivity, Analysis *analysis,
                      Scan *scan, Error *error) {
  Estimation job = {.sensitivity = sensitivity, .scan = scan};
  for (size_t k = 0; k < sensitivity->table_count; k++)
    job.index_count += sensitivity->tables[k].width;
  allocate_checkpoints(sensitivity, analysis);
  if (scan->sums->own.count == 0) return finish_in_passes(estimator, job, scan, error);
  return finish_tally(job, (const EstimatorTally *)scan->sums->own.items[0], scan_sums(scan, 0),
                      error);
}
