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

static void apply_ranges(const Design *design, size_t count, double *rows) {
  for (size_t i = 0; design->mixing && i < count; i++)
    correlate(design, rows + i * design->columns);
  for (size_t column = 0; column < design->columns; column++)
    if (!design->ranges[column].levels)
      range_quantiles(&design->ranges[column], rows + column, count, design->columns);
}

void design_apply_ranges(const Design *design, double *row) { apply_ranges(design, 1, row); }

void design_draw(const Design *design, uint64_t sample, size_t dimension, double *row) {
  design_draw_rows(design, sample, 1, dimension, row);
}

void design_draw_rows(const Design *design, uint64_t first, size_t count, size_t dimension,
                      double *all_rows) {
  const size_t block = 256, columns = design->columns; /* a block's rows stay in the cache */
  for (size_t done = 0; done < count; done += block) {
    double *rows = all_rows + done * columns;
    size_t taken = count - done < block ? count - done : block;
    for (size_t column = 0, next = dimension; column < columns; column++) {
      if (design->ranges[column].levels)
        for (size_t i = 0; i < taken; i++) rows[i * columns + column] = 0.5;
      else if (taken == 1)
        rows[column] = sequence_share(design->seed, next++, first + done);
      else
        sequence_shares(design->seed, next++, first + done, taken, rows + column, columns);
    }
    apply_ranges(design, taken, rows);
  }
}
