#include "analysis/running_moments.h"

#include <float.h>
#include <math.h>

static double gain_for(double size) { return ldexp(1, -(int)fmin(fmax(logb(size), -1000), 1000)); }

/* Returns the ratio of the new gain to the old. */
static double set_gain(PairMoments *moments, size_t which, double gain) {
  double ratio = moments->gain[which] ? gain / moments->gain[which] : 1;
  moments->sum[which] *= ratio;
  moments->squares[which] *= ratio * ratio;
  moments->gain[which] = gain;
  moments->factor[which] = gain ? gain : 0x1p1000;
  moments->limit[which] = gain ? 0x1p200 : DBL_MIN;
  return ratio;
}

static void add_to_series(PairMoments *moments, size_t which, PairGroup group, SeriesPair *y,
                          MomentsChange *change) {
  const double *values = group.first + which * group.partner;
  double shift = moments->count[which] ? moments->shift[which] : values[0], largest = 0;
  for (size_t member = 0; member < group.members; member++) y[member][which] = 0;
  for (size_t member = 0; member < group.members; member++) {
    double size = fabs(values[member * group.stride] - shift);
    if (!isfinite(size)) return;
    largest = size > largest ? size : largest;
  }
  moments->shift[which] = shift;
  if (!moments->gain[which] || largest * moments->gain[which] > 0x1p90)
    change->ratio[which] = set_gain(moments, which, largest ? gain_for(largest) : 0);
  double sum = 0, squares = 0;
  for (size_t member = 0; member < group.members; member++) {
    double scaled = (values[member * group.stride] - shift) * moments->gain[which];
    y[member][which] = scaled;
    sum += scaled;
    squares += scaled * scaled;
  }
  moments->count[which] += (double)group.members;
  moments->sum[which] += sum;
  moments->squares[which] += squares;
  change->counted[which] = 1;
}

MomentsChange moments_add(PairMoments *moments, PairGroup group, SeriesPair *y) {
  MomentsChange change = {.ratio = {1, 1}};
  for (size_t which = 0; which < 2; which++) add_to_series(moments, which, group, y, &change);
  return change;
}

static double smaller_gain(double a, double b) { return a && (!b || a < b) ? a : b; }

MomentsMerger moments_merge(PairMoments *moments, const PairMoments *later) {
  MomentsMerger merger = {{1, 1}, {1, 1}, {0, 0}};
  PairMoments moved = *later;
  for (size_t which = 0; which < 2; which++) {
    if (later->count[which] == 0) continue;
    if (moments->count[which] == 0) moments->shift[which] = later->shift[which];
    double distance = later->shift[which] - moments->shift[which];
    double gain = smaller_gain(smaller_gain(moments->gain[which], later->gain[which]),
                               distance ? gain_for(distance) : 0);
    merger.ratio[which] = set_gain(moments, which, gain);
    merger.later_ratio[which] = set_gain(&moved, which, gain);
    merger.later_offset[which] = distance * gain;
  }
  SeriesPair offset = merger.later_offset;
  moments->count += moved.count;
  moments->sum += moved.sum + moved.count * offset;
  moments->squares += moved.squares + offset * (2 * moved.sum + moved.count * offset);
  return merger;
}

double moments_mean(const PairMoments *moments, size_t which) {
  if (moments->count[which] == 0) return NAN;
  double gain = moments->gain[which];
  return moments->shift[which] + (gain ? moments->sum[which] / moments->count[which] / gain : 0);
}

double moments_deviation(const PairMoments *moments, size_t which, double lost) {
  double count = moments->count[which], sum = moments->sum[which], gain = moments->gain[which];
  if (count <= lost) return NAN;
  double scatter = moments->squares[which] - sum * sum / count;
  return gain && scatter > 0 ? sqrt(scatter / (count - lost)) / gain : 0;
}
