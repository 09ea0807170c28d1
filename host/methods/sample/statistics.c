#include "methods/sample/statistics.h"

#include "analysis/running_moments.h"
#include "methods/sample/histogram.h"
#include "methods/sample/quantile_window.h"

#include <pthread.h>

enum { MOMENTS_TALLY, HISTOGRAM_TALLY };
enum { SPAN = 1 << 16, QUANTILES = 3, LOCKS = 64 };
static const double SHARES[QUANTILES] = {0.05, 0.5, 0.95};

typedef struct {
  Tally tally;
  size_t series;
} MomentsTally;

static void add_moments(const Tally *tally, void *sums, uint64_t first, const Batch *block,
                        void *scratch) {
  (void)first, (void)scratch;
  size_t series = ((const MomentsTally *)tally)->series;
  PairMoments *moments = sums;
  SeriesPair y;
  for (size_t i = 0; i < block->count; i++)
    for (size_t k = 0; k < series; k += 2) {
      PairGroup group = {block->outputs + i * series + k, k + 1 < series, 1, series};
      if (!moments_add_quickly(&moments[k / 2], group, &y)) moments_add(&moments[k / 2], group, &y);
    }
}

static void merge_moments(const Tally *tally, void *sums, void *later, uint64_t first, uint64_t end,
                          void *scratch) {
  (void)first, (void)end, (void)scratch;
  for (size_t i = 0; i < tally->bytes / sizeof(PairMoments); i++)
    moments_merge((PairMoments *)sums + i, (const PairMoments *)later + i);
}

void sample_tally(const StoredResults *results, StudySums *sums) {
  size_t series = results->problem->time_count * results->problem->output_count;
  MomentsTally *moments = arena_allocate(&sums->arena, 1, sizeof *moments);
  *moments = (MomentsTally){{pairs_among(series) * sizeof(PairMoments), .span = SPAN,
                             .add = add_moments, .merge = merge_moments},
                            series};
  sums->own.items[sums->own.count++] = &moments->tally;
  if (!results->read)
    sums->own.items[sums->own.count++] = histogram_tally(results->problem, &sums->arena);
}

static uint64_t count_of(const Scan *scan, size_t series) {
  const PairMoments *moments = scan_sums(scan, MOMENTS_TALLY);
  return (uint64_t)moments[series / 2].count[series % 2];
}

static double *quantile_in(SampleStatistics *statistics, size_t which) {
  return which == 0 ? &statistics->p05 : which == 1 ? &statistics->p50 : &statistics->p95;
}

typedef struct {
  size_t series;
  QuantileWindow *windows; /* [series][QUANTILES]; zeroed for a quantile that is not sought */
  pthread_mutex_t locks[LOCKS];
} QuantileSearch;

static void search_series(QuantileSearch *search, size_t series, const Batch *block) {
  enum { RUN = 1024 };
  QuantileWindow *windows = search->windows + series * QUANTILES;
  for (size_t i = 0; i < block->count;) {
    double values[RUN];
    size_t count = 0;
    for (; i < block->count && count < RUN; i++) {
      values[count] = block->outputs[i * search->series + series];
      count += isfinite(values[count]) != 0;
    }
    pthread_mutex_lock(&search->locks[series % LOCKS]);
    for (size_t k = 0; k < QUANTILES; k++)
      if (windows[k].total) window_add(&windows[k], values, count);
    pthread_mutex_unlock(&search->locks[series % LOCKS]);
  }
}

static void search_block(void *context, uint64_t first, const Batch *block) {
  (void)first;
  QuantileSearch *search = context;
  for (size_t series = 0; series < search->series; series++) search_series(search, series, block);
}

/* Seeks those that are still unknown, if any are. */
static bool find_quantiles(const Scan *scan, SampleStatistics *statistics, size_t series, bool sure,
                           Error *error) {
  Arena arena = {0};
  QuantileSearch search = {.series = series};
  search.windows = arena_allocate(&arena, series * QUANTILES, sizeof *search.windows);
  bool is_needed = false;
  for (size_t i = 0; i < series * QUANTILES; i++) {
    uint64_t count = count_of(scan, i / QUANTILES);
    if (!count || !isnan(*quantile_in(&statistics[i / QUANTILES], i % QUANTILES))) continue;
    search.windows[i] = window_open(SHARES[i % QUANTILES], count, sure, &arena);
    is_needed = true;
  }
  for (size_t i = 0; i < LOCKS; i++) pthread_mutex_init(&search.locks[i], NULL);
  bool ok = !is_needed || scan_pass(scan, (Pass){.visit = search_block, .context = &search}, error);
  for (size_t i = 0; i < LOCKS; i++) pthread_mutex_destroy(&search.locks[i]);
  for (size_t i = 0; ok && i < series * QUANTILES; i++)
    if (search.windows[i].total)
      *quantile_in(&statistics[i / QUANTILES], i % QUANTILES) = window_quantile(&search.windows[i]);
  arena_free(&arena);
  return ok;
}

static void read_histograms(const Scan *scan, SampleStatistics *statistics, size_t series) {
  for (size_t i = 0; i < series; i++)
    for (size_t k = 0; k < QUANTILES && count_of(scan, i); k++) {
      BoundedQuantile quantile = histogram_quantile(scan->sums->own.items[HISTOGRAM_TALLY],
                                                    scan_sums(scan, HISTOGRAM_TALLY), i, SHARES[k]);
      *quantile_in(&statistics[i], k) = quantile.value;
      statistics[i].bound = fmax(statistics[i].bound, quantile.bound);
    }
}

bool sample_analyse(Analysis *analysis, Scan *scan, Error *error) {
  size_t series = analysis->problem->time_count * analysis->output_count;
  const PairMoments *moments = scan_sums(scan, MOMENTS_TALLY);
  SampleStatistics *statistics = arena_allocate(&analysis->arena, series, sizeof *statistics);
  analysis->own = statistics;
  for (size_t i = 0; i < series; i++)
    statistics[i] = (SampleStatistics){moments_mean(&moments[i / 2], i % 2),
                                       moments_deviation(&moments[i / 2], i % 2, 1),
                                       NAN,
                                       NAN,
                                       NAN,
                                       0};
  if (scan->results->read)
    return find_quantiles(scan, statistics, series, false, error) &&
           find_quantiles(scan, statistics, series, true, error);
  read_histograms(scan, statistics, series);
  return true;
}
