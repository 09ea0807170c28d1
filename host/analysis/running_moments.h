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
  /* The quick way multiplies by `factor`, and holds while a group's squares stay below `limit`.
   * Without a gain, they are such that any deviation at all is too much. */
  SeriesPair factor, limit;
  SeriesPair count, sum, squares;
} PairMoments;

/* The outputs of some neighbouring instances. */
typedef struct {
  const double *first;    /* of the first instance and series */
  size_t partner;         /* from there to the second series: 1, or 0 */
  size_t members, stride; /* instances, and from one to the next */
} PairGroup;

typedef struct {
  SeriesPair counted; /* 1 for a series in which each member has a value, and else 0 */
  SeriesPair ratio;   /* by which the gain changed, and so must sums that go with the moments */
} MomentsChange;

/* Adds the group to each series in which it counts. Leaves in y[member] the values as they were
 * summed, or 0. */
MomentsChange moments_add(PairMoments *moments, PairGroup group, SeriesPair *y);

/* The same, if the group counts in both series and changes no gain. If not, it returns false. */
static inline bool moments_add_quickly(PairMoments *moments, PairGroup group, SeriesPair *y) {
  SeriesPair shift = moments->shift, factor = moments->factor, sum = {0}, squares = {0};
  const double *at = group.first;
#pragma GCC unroll 2
  for (size_t member = 0; member < group.members; member++, at += group.stride) {
    SeriesPair scaled = ((SeriesPair){at[0], at[group.partner]} - shift) * factor;
    y[member] = scaled;
    sum += scaled;
    squares += scaled * scaled;
  }
  PairBits fits = squares < moments->limit;
  if (__builtin_expect(!(fits[0] & fits[1]), 0)) return false;
  moments->count += (double)(int64_t)group.members;
  moments->sum += sum;
  moments->squares += squares;
  return true;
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
