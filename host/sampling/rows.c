#include "sampling/rows.h"

#include "sampling/normal.h"
#include "sampling/sequence.h"

#include <string.h>

void design_copy_rows(const Design *design, uint64_t first, size_t count, double *values) {
  memcpy(values, design->rows + first * design->columns, count * design->columns * sizeof *values);
}

double design_combinations(const Design *design) {
  double count = 1;
  for (size_t column = 0; column < design->columns; column++)
    if (design->ranges[column].levels) count *= (double)design->ranges[column].level_count;
  return count;
}

void design_set_levels(const Design *design, uint64_t combination, double *row) {
  for (size_t column = design->columns; column-- > 0;) {
    const Range *range = &design->ranges[column];
    if (!range->levels) continue;
    row[column] = range->levels[combination % range->level_count];
    combination /= range->level_count;
  }
}

bool design_can_be_drawn(const Design *design) {
  return design->columns > 0 && design->columns <= SEQUENCE_DIMENSIONS / 2;
}

/* A Gaussian copula. From the last column to the first, as each needs only those before it. */
static void correlate(const Design *design, double *shares) {
  for (size_t column = 0; column < design->columns; column++)
    shares[column] = normal_quantile(shares[column]);
  for (size_t column = design->columns; column-- > 0;) {
    double z = 0;
    for (size_t other = 0; other <= column; other++)
      z += design->mixing[column * design->columns + other] * shares[other];
    shares[column] = normal_share(z);
  }
}

void design_apply_ranges(const Design *design, double *row) {
  if (design->mixing) correlate(design, row);
  for (size_t column = 0; column < design->columns; column++)
    if (!design->ranges[column].levels)
      row[column] = range_quantile(&design->ranges[column], row[column]);
}

void design_draw(const Design *design, uint64_t sample, size_t dimension, double *row) {
  for (size_t column = 0; column < design->columns; column++)
    row[column] =
        design->ranges[column].levels ? 0.5 : sequence_share(design->seed, dimension++, sample);
  design_apply_ranges(design, row);
}
