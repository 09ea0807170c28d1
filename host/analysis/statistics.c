#include "analysis/statistics.h"

#include "sampling/normal.h"
#include "sampling/random.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

/* Moves the values below the bound to the front, without a branch to mispredict. */
static size_t partition(double *values, size_t from, size_t end, double bound) {
  for (size_t i = from; i < end; i++) {
    double value = values[i];
    values[i] = values[from];
    values[from] = value;
    from += value < bound;
  }
  return from;
}

/* Quickselect: puts the value of this rank in its place, with none smaller after it. */
static void select_rank(double *values, size_t count, size_t rank) {
  for (size_t from = 0, end = count, round = 0; end - from > 1; round++) {
    double pivot = values[from + random_bits(rank, round) % (end - from)];
    size_t split = partition(values, from, end, pivot);
    if (split == from) {
      if (pivot == INFINITY) return;
      split = partition(values, from, end, nextafter(pivot, INFINITY));
      if (rank < split) return;
    }
    if (rank < split)
      end = split;
    else
      from = split;
  }
}

static double value_at(double *values, size_t count, size_t rank, double beyond) {
  select_rank(values, count, rank);
  double next = INFINITY;
  for (size_t i = rank + 1; i < count; i++) next = values[i] < next ? values[i] : next;
  return beyond > 0 && next > values[rank] ? values[rank] + beyond * (next - values[rank])
                                           : values[rank];
}

double quantile_of(double *values, size_t count, double share) {
  double position = share * (double)(count - 1);
  return value_at(values, count, (size_t)position, position - floor(position));
}

double value_of_rank(double *values, size_t count, size_t rank) {
  select_rank(values, count, rank);
  return values[rank];
}

double student_95(double degrees_of_freedom) {
  static const double few[] = {12.7062047, 4.3026527, 3.1824463, 2.7764451, 2.5705818, 2.4469119};
  double n = floor(degrees_of_freedom);
  if (!(n >= 1)) return NAN;
  if (n <= 6) return few[(size_t)n - 1];
  /* Abramowitz and Stegun's expansion 26.7.5, within 1e-4 from here on. */
  const double z = NORMAL_95, s = z * z;
  double g1 = (s + 1) / 4, g2 = ((5 * s + 16) * s + 3) / 96;
  double g3 = (((3 * s + 19) * s + 17) * s - 15) / 384;
  double g4 = ((((79 * s + 776) * s + 1482) * s - 1920) * s - 945) / 92160;
  return z * (1 + (g1 + (g2 + (g3 + g4 / n) / n) / n) / n);
}
