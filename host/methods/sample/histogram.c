#include "methods/sample/histogram.h"

#include <float.h>

enum { MOST_BINS = 8192, FEWEST_BINS = 512, USUAL_BYTES = 32 << 20 };

/* The values of one sign. The bits of a magnitude rise with it, and those above `dropped` name its
 * bin. The bins are a ring, so that the range can grow at either end. */
typedef struct {
  uint64_t count, least, most, dropped;
  uint64_t bins[];
} SignHistogram;

typedef struct {
  Tally tally;
  size_t series, bin_count;
} HistogramTally;

/* The sums are the count of zeros of each series, then its positive and its negative values. */
static SignHistogram *histogram_of(const HistogramTally *tally, const void *sums, size_t series,
                                   bool negative) {
  size_t words = sizeof(SignHistogram) / sizeof(uint64_t) + tally->bin_count;
  return (SignHistogram *)((uint64_t *)sums + tally->series + (2 * series + negative) * words);
}

static double magnitude_of(uint64_t bits) {
  double value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

/* `from` is a ring of bins for the same range as `shape`, and no coarser than `to`. */
static void pour(size_t bin_count, const SignHistogram *shape, const uint64_t *from,
                 SignHistogram *to) {
  for (uint64_t bin = shape->least >> shape->dropped; bin <= shape->most >> shape->dropped; bin++)
    to->bins[bin >> (to->dropped - shape->dropped) & (bin_count - 1)] +=
        from[bin & (bin_count - 1)];
}

static void make_room(size_t bin_count, SignHistogram *histogram, uint64_t least, uint64_t most,
                      uint64_t *scratch) {
  SignHistogram old = *histogram;
  histogram->least = old.count && old.least < least ? old.least : least;
  histogram->most = old.count && old.most > most ? old.most : most;
  while ((histogram->most >> histogram->dropped) - (histogram->least >> histogram->dropped) >=
         bin_count)
    histogram->dropped++;
  if (!old.count || histogram->dropped == old.dropped) return;
  memcpy(scratch, histogram->bins, bin_count * sizeof *scratch);
  memset(histogram->bins, 0, bin_count * sizeof *scratch);
  pour(bin_count, &old, scratch, histogram);
}

static void add(const Tally *base, void *sums, uint64_t first, const Batch *block, void *scratch) {
  (void)first;
  const HistogramTally *tally = (const HistogramTally *)base;
  const uint64_t infinity = (uint64_t)0x7ff << 52, mask = tally->bin_count - 1;
  for (size_t series = 0, stride = tally->series; series < stride; series++) {
    SignHistogram *signs[] = {histogram_of(tally, sums, series, false),
                              histogram_of(tally, sums, series, true)};
    for (size_t i = 0, count = block->count; i < count; i++) {
      uint64_t bits;
      memcpy(&bits, block->outputs + i * stride + series, sizeof bits);
      SignHistogram *histogram = signs[bits >> 63];
      bits &= INT64_MAX;
      if (bits == 0) ((uint64_t *)sums)[series]++;
      if (bits == 0 || bits >= infinity) continue;
      if (bits < histogram->least || bits > histogram->most)
        make_room(tally->bin_count, histogram, bits, bits, scratch);
      histogram->bins[bits >> histogram->dropped & mask]++;
      histogram->count++;
    }
  }
}

static void merge(const Tally *base, void *sums, void *later, uint64_t first, uint64_t end,
                  void *scratch) {
  (void)first, (void)end;
  const HistogramTally *tally = (const HistogramTally *)base;
  for (size_t series = 0; series < tally->series; series++) {
    ((uint64_t *)sums)[series] += ((const uint64_t *)later)[series];
    for (int negative = 0; negative < 2; negative++) {
      SignHistogram *to = histogram_of(tally, sums, series, negative);
      const SignHistogram *from = histogram_of(tally, later, series, negative);
      if (!from->count) continue;
      make_room(tally->bin_count, to, from->least, from->most, scratch);
      pour(tally->bin_count, from, from->bins, to);
      to->count += from->count;
    }
  }
}

const Tally *histogram_tally(const Problem *problem, Arena *arena) {
  size_t series = problem->time_count * problem->output_count, bins = MOST_BINS;
  while (bins > FEWEST_BINS && 2 * series * bins * sizeof(uint64_t) > USUAL_BYTES) bins /= 2;
  size_t each = sizeof(uint64_t) + 2 * (sizeof(SignHistogram) + bins * sizeof(uint64_t));
  HistogramTally *tally = arena_allocate(arena, 1, sizeof *tally);
  *tally = (HistogramTally){
      {series * each, bins * sizeof(uint64_t), .add = add, .merge = merge}, series, bins};
  return &tally->tally;
}

/* Takes the magnitudes in a bin to be evenly spread. */
static BoundedQuantile magnitude_at(size_t bin_count, const SignHistogram *histogram,
                                    uint64_t rank) {
  uint64_t bin = histogram->least >> histogram->dropped;
  for (; rank >= histogram->bins[bin & (bin_count - 1)]; bin++)
    rank -= histogram->bins[bin & (bin_count - 1)];
  uint64_t start = bin << histogram->dropped, last = ((bin + 1) << histogram->dropped) - 1;
  double low = magnitude_of(start > histogram->least ? start : histogram->least);
  double high = magnitude_of(last < histogram->most ? last : histogram->most);
  double share = ((double)rank + 0.5) / (double)histogram->bins[bin & (bin_count - 1)];
  double bound = high > low ? fmax(share, 1 - share) * (high - low) / low + 4 * DBL_EPSILON : 0;
  return (BoundedQuantile){low + share * (high - low), bound};
}

static BoundedQuantile value_at(const HistogramTally *tally, const void *sums, size_t series,
                                uint64_t rank) {
  const SignHistogram *negative = histogram_of(tally, sums, series, true);
  uint64_t not_positive = negative->count + ((const uint64_t *)sums)[series];
  if (rank >= not_positive)
    return magnitude_at(tally->bin_count, histogram_of(tally, sums, series, false),
                        rank - not_positive);
  if (rank >= negative->count) return (BoundedQuantile){0, 0};
  BoundedQuantile size = magnitude_at(tally->bin_count, negative, negative->count - 1 - rank);
  return (BoundedQuantile){-size.value, size.bound};
}

BoundedQuantile histogram_quantile(const Tally *base, const void *sums, size_t series,
                                   double share) {
  const HistogramTally *tally = (const HistogramTally *)base;
  uint64_t count = ((const uint64_t *)sums)[series] +
                   histogram_of(tally, sums, series, false)->count +
                   histogram_of(tally, sums, series, true)->count;
  double position = share * (double)(count - 1), beyond = position - floor(position);
  BoundedQuantile below = value_at(tally, sums, series, (uint64_t)position);
  if (beyond == 0) return below;
  BoundedQuantile above = value_at(tally, sums, series, (uint64_t)position + 1);
  return (BoundedQuantile){below.value + beyond * (above.value - below.value),
                           fmax(below.bound, above.bound)};
}
