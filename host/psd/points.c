/* The points of a sample's cumulative curve. */
#include "psd/reading.h"

#include <math.h>

void curve_add_point(PsdSample *sample, double size, double passing) {
  if (!(size > 0 && isfinite(size)) || isnan(passing)) return;
  size_t count = sample->count;
  passing = fmin(fmax(passing, count ? sample->passing[count - 1] : 0), 1);
  if (count && size <= sample->sizes[count - 1] * (1 + 1e-9)) {
    sample->passing[count - 1] = passing;
    return;
  }
  APPEND(sample->sizes, count, size);
  APPEND(sample->passing, sample->count, passing);
}

double psd_percentile(const PsdSample *sample, double fraction) {
  for (size_t i = 0; i < sample->count; i++) {
    if (fabs(sample->passing[i] - fraction) < 1e-12) return sample->sizes[i];
    if (sample->passing[i] < fraction) continue;
    if (i == 0) break;
    double share =
        (fraction - sample->passing[i - 1]) / (sample->passing[i] - sample->passing[i - 1]);
    return sample->sizes[i - 1] * pow(sample->sizes[i] / sample->sizes[i - 1], share);
  }
  return NAN;
}
