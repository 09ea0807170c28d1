#include "analysis/estimator_sums.h"

#include "sampling/random.h"

/* A span fills each bin several times, so that joining spans costs little beside filling them. */
enum { MOST_BINS = 256, SPAN_GROUPS = 32 * MOST_BINS };

EstimatorSums estimator_sums(const EstimatorTally *tally, const void *sums) {
  size_t pairs = pairs_among(tally->series_count);
  EstimatorSums parts = {.moments = (PairMoments *)sums};
  parts.bins = (SeriesPair *)(parts.moments + pairs);
  parts.past_moments = (PairMoments *)(parts.bins + tally->bin_count * pairs * tally->width);
  parts.past_totals = (SeriesPair *)(parts.past_moments + tally->checkpoint_count * pairs);
  return parts;
}

static bool is_one(SeriesPair ratio) { return ratio[0] == 1 && ratio[1] == 1; }

static void rescale(const EstimatorTally *tally, SeriesPair *bin, SeriesPair ratio) {
  size_t linear_end = 1 + tally->estimator.linear_sums;
  for (size_t i = 1; i < linear_end; i++) bin[i] *= ratio;
  for (size_t i = linear_end; i < tally->width; i++) bin[i] *= ratio * ratio;
}

/* Of the sums of the first `groups`. */
static void keep_if_checkpoint(const EstimatorTally *tally, EstimatorSums sums, uint64_t groups) {
  if (groups < FIRST_CHECKPOINT || groups & (groups - 1)) return;
  size_t checkpoint = (size_t)__builtin_ctzll(groups / FIRST_CHECKPOINT);
  if (checkpoint >= tally->checkpoint_count) return;
  size_t pairs = pairs_among(tally->series_count), row = pairs * tally->width;
  memcpy(sums.past_moments + checkpoint * pairs, sums.moments, pairs * sizeof *sums.moments);
  SeriesPair *totals = sums.past_totals + checkpoint * row;
  for (size_t bin = 0; bin < tally->bin_count; bin++)
    for (size_t i = 0; i < row; i++) totals[i] += sums.bins[bin * row + i];
}

static void rescale_pair(const EstimatorTally *tally, SeriesPair *bins, size_t pair,
                         SeriesPair ratio) {
  size_t row = pairs_among(tally->series_count) * tally->width;
  for (size_t bin = 0; bin < tally->bin_count; bin++)
    rescale(tally, bins + bin * row + pair * tally->width, ratio);
}

/* Returns 1 for each series in which the group counts. */
static inline SeriesPair scale_pair(const EstimatorTally *tally, const EstimatorSums *sums,
                                    size_t pair, PairGroup group, SeriesPair *y) {
  if (moments_add_quickly(&sums->moments[pair], group, y)) return (SeriesPair){1, 1};
  MomentsChange change = moments_add(&sums->moments[pair], group, y);
  if (!is_one(change.ratio)) rescale_pair(tally, sums->bins, pair, change.ratio);
  return change.counted;
}

static void add(const Tally *base, void *bytes, uint64_t first, const Batch *block, void *scratch) {
  const EstimatorTally *tally = (const EstimatorTally *)base;
  const Estimator *estimator = &tally->estimator;
  const EstimatorSums sums = estimator_sums(tally, bytes);
  size_t members = base->group, pairs = pairs_among(tally->series_count), width = tally->width;
  size_t stride = tally->stride, whole_pairs = tally->series_count / 2;
  bool has_own_bins = estimator->design->samples <= MOST_BINS;
  SeriesPair *y = scratch;
  uint64_t group = first / members;
  for (size_t start = 0; start < block->count; start += members, group++) {
    const double *outputs = block->outputs + start * stride + tally->first_series;
    SeriesPair *bin =
        sums.bins + (has_own_bins ? group : random_bits(0, group) % MOST_BINS) * pairs * width;
    for (size_t i = 0; i < whole_pairs; i++)
      bin[i * width] += scale_pair(
          tally, &sums, i, (PairGroup){outputs + 2 * i, 1, members, stride}, y + i * members);
    for (size_t i = whole_pairs; i < pairs; i++)
      bin[i * width] += scale_pair(
          tally, &sums, i, (PairGroup){outputs + 2 * i, 0, members, stride}, y + i * members);
    const double *values = block->values + start * estimator->design->columns;
    estimator->add(estimator, (GroupOutputs){pairs, members, width, values, y, bin + 1});
    if (group < SPAN_GROUPS) keep_if_checkpoint(tally, sums, group + 1);
  }
}

static void merge(const Tally *base, void *bytes, void *later, uint64_t first, uint64_t end,
                  void *scratch) {
  const EstimatorTally *tally = (const EstimatorTally *)base;
  const Estimator *estimator = &tally->estimator;
  EstimatorSums sums = estimator_sums(tally, bytes), more = estimator_sums(tally, later);
  size_t pairs = pairs_among(tally->series_count), width = tally->width;
  MomentsMerger *mergers = scratch;
  for (size_t pair = 0; pair < pairs; pair++)
    mergers[pair] = moments_merge(&sums.moments[pair], &more.moments[pair]);
  SeriesPair *to = sums.bins, *from = more.bins;
  for (size_t bin = 0; bin < tally->bin_count; bin++)
    for (const MomentsMerger *it = mergers; it < mergers + pairs;
         it++, to += width, from += width) {
      if (!is_one(it->ratio)) rescale(tally, to, it->ratio);
      if (!is_one(it->later_ratio)) rescale(tally, from, it->later_ratio);
      if (estimator->offset) estimator->offset(estimator, from[0], it->later_offset, from + 1);
      for (size_t i = 0; i < width; i++) to[i] += from[i];
    }
  if (first == 0) keep_if_checkpoint(tally, sums, end / base->group);
}

EstimatorTally estimator_tally_of(const Estimator *estimator, const Problem *problem,
                                  size_t first_series, size_t series_count) {
  /* Past MOST_BINS nothing depends on the number of samples, so that the study can be extended. */
  uint64_t samples = estimator->design->samples, members = design_group_size(estimator->design);
  EstimatorTally tally = {.estimator = *estimator,
                          .stride = problem->time_count * problem->output_count,
                          .first_series = first_series,
                          .series_count = series_count,
                          .bin_count = samples < MOST_BINS ? (size_t)samples : MOST_BINS,
                          .width = 1 + estimator->linear_sums + estimator->square_sums};
  uint64_t most_samples = samples <= MOST_BINS ? samples : (uint64_t)1 << 32;
  while ((uint64_t)FIRST_CHECKPOINT << tally.checkpoint_count < most_samples)
    tally.checkpoint_count++;
  size_t pairs = pairs_among(series_count), bin_bytes = tally.width * sizeof(SeriesPair);
  tally.tally =
      (Tally){.bytes = pairs * ((1 + tally.checkpoint_count) * sizeof(PairMoments) +
                                (tally.bin_count + tally.checkpoint_count) * bin_bytes),
              .scratch_bytes = pairs * members * sizeof(SeriesPair) + pairs * sizeof(MomentsMerger),
              .group = members,
              .span = SPAN_GROUPS * members,
              .identity = samples <= MOST_BINS ? samples : 0,
              .add = add,
              .merge = merge};
  return tally;
}
