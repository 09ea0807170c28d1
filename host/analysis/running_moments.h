/* The count, mean and variance of two series at once, in a processor's vectors. Outputs are summed
 * as (y - shift) * gain, so that neither a large mean nor a tiny scale costs any digits. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TWO_WIDE __attribute__((vector_size(2 * sizeof(double))))
typedef double TWO_WIDE SeriesPair;
typedef int64_t TWO_WIDE PairBits;

static inline SeriesPair pair_abs(SeriesPair x) { return (SeriesPair)((PairBits)x & INT64_MAX); }

/* An odd series out is paired with itself. */
static inline size_t pairs_among(size_t series) { return (series + 1) / 2; }

/* Zeroed, they are those of no values. */
typedef struct {
  SeriesPair shift, gain; /* the gain is a power of two, or 0 while nothing has varied */
  SeriesPair limit;       /* of deviations from the shift, past which the gain must change */
  SeriesPair count, sum, squares;
} PairMoments;

/* The outputs of some neighbouring instances. */
typedef struct {
  const double *first;    /* of the first instance and series */
  size_t partner;         /* from there to the second series: 1, or 0 */
  size_t members, stride; /* instances, and from one to the next */
} PairGroup;

/* Sums that go with the moments must be multiplied by `ratio`, or by its square, if it changed. */
typedef struct {
  bool has_changed;
  SeriesPair ratio;
} GainChange;

SeriesPair moments_add_slowly(PairMoments *moments, PairGroup group, SeriesPair *y,
                              GainChange *change);

/* Adds the group to each series in which all its members have a value, and returns 1 for such a
 * series and else 0. Leaves in y[member] the values as they were summed, or 0. */
static inline SeriesPair moments_add(PairMoments *moments, PairGroup group, SeriesPair *y,
                                     GainChange *change) {
  SeriesPair shift = moments->shift, gain = moments->gain, size = {0}, sum = {0}, squares = {0};
  for (size_t member = 0; member < group.members; member++) {
    const double *at = group.first + member * group.stride;
    SeriesPair deviation = (SeriesPair){at[0], at[group.partner]} - shift;
    SeriesPair scaled = deviation * gain;
    y[member] = scaled;
    size += pair_abs(deviation);
    sum += scaled;
    squares += scaled * scaled;
  }
  PairBits fits = size <= moments->limit;
  if (__builtin_expect(!(fits[0] & fits[1]), 0))
    return moments_add_slowly(moments, group, y, change);
  moments->count += (double)(int64_t)group.members;
  moments->sum += sum;
  moments->squares += squares;
  return (SeriesPair){1, 1};
}

/* What became of the values behind two sets of moments: each y of the first is now y * ratio, and
 * each of the second y * later_ratio + later_offset. */
typedef struct {
  SeriesPair ratio, later_ratio, later_offset;
} MomentsMerger;

MomentsMerger moments_merge(PairMoments *moments, const PairMoments *later);

/* Of the first or the second series; NaN without values. The deviation divides by count - lost. */
double moments_mean(const PairMoments *moments, size_t which);
double moments_deviation(const PairMoments *moments, size_t which, double lost);
