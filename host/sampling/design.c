#include "sampling/design.h"

#include "base/memory.h"
#include "sampling/normal.h"
#include "sampling/random.h"
#include "sampling/sequence.h"
#include "sampling/trajectory.h"

#include <stdlib.h>
#include <string.h>

const char *design_kind_name(DesignKind kind) {
  static const char *const names[DESIGN_KIND_COUNT] = {
      "single", "sweep",  "cases",         "sample", "lhs",
      "sobol",  "morris", "one_at_a_time", "fit",    "design_space"};
  return names[kind];
}

static double combinations(const Design *design) {
  double count = 1;
  for (size_t column = 0; column < design->columns; column++)
    if (design->ranges[column].levels) count *= (double)design->ranges[column].level_count;
  return count;
}

static double group_size(const Design *design) {
  double columns = (double)design->columns;
  switch (design->kind) {
  case DESIGN_SOBOL: return (design->second_order ? 2 * columns : columns) + 2;
  case DESIGN_MORRIS: return columns + 1;
  case DESIGN_ONE_AT_A_TIME: return 2 * columns + 1;
  case DESIGN_SPACE: return combinations(design);
  default: return 1;
  }
}

uint64_t design_group_size(const Design *design) { return (uint64_t)group_size(design); }

double design_size(const Design *design) {
  if (design->kind == DESIGN_SINGLE || design->kind == DESIGN_SWEEP) return combinations(design);
  return (double)design->samples * group_size(design);
}

uint64_t design_instances(const Design *design) { return (uint64_t)design_size(design); }

bool design_extends(const Design *design) {
  return design->kind == DESIGN_SAMPLE || design->kind == DESIGN_SOBOL ||
         design->kind == DESIGN_MORRIS || design->kind == DESIGN_SPACE;
}

static void set_levels(const Design *design, uint64_t combination, double *row) {
  for (size_t column = design->columns; column-- > 0;) {
    const Range *range = &design->ranges[column];
    if (!range->levels) continue;
    row[column] = range->levels[combination % range->level_count];
    combination /= range->level_count;
  }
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

static double latin_share(const Design *design, size_t column, uint64_t sample) {
  uint64_t seed = random_bits(design->seed, column);
  double stratum = (double)random_permuted(seed, sample, design->samples);
  return (stratum + random_share(~seed, sample)) / (double)design->samples;
}

/* Draws every column that is not an axis, from the sequence's dimensions `dimension` onwards. */
static void draw(const Design *design, uint64_t sample, size_t dimension, double *row) {
  for (size_t column = 0; column < design->columns; column++) {
    if (design->ranges[column].levels)
      row[column] = 0.5;
    else if (design->kind == DESIGN_LHS)
      row[column] = latin_share(design, column, sample);
    else
      row[column] = sequence_share(design->seed, dimension++, sample);
  }
  if (design->mixing) correlate(design, row);
  for (size_t column = 0; column < design->columns; column++)
    if (!design->ranges[column].levels)
      row[column] = range_quantile(&design->ranges[column], row[column]);
}

/* What a group's instances are put together from: two rows, and on a trajectory its jumps. */
typedef struct {
  double *a, *b;
  uint64_t *jumps_at;
} Group;

static void prepare_group(const Design *design, uint64_t number, Group *group) {
  if (design->kind == DESIGN_SOBOL) draw(design, number, design->columns, group->b);
  if (design->kind != DESIGN_MORRIS) {
    draw(design, number, 0, group->a);
    return;
  }
  for (size_t column = 0; column < design->columns; column++) {
    Jump jump = trajectory_jump(design, number, column);
    group->a[column] = range_between_ends(&design->ranges[column], jump.before);
    group->b[column] = range_between_ends(&design->ranges[column], jump.after);
    group->jumps_at[column] = jump.point;
  }
}

static bool takes_from_b(const Design *design, const Group *group, uint64_t member, size_t column) {
  if (design->kind == DESIGN_MORRIS) return member >= group->jumps_at[column];
  if (design->kind != DESIGN_SOBOL) return false;
  if (member <= design->columns) return member == column + 1;
  return !design->second_order || member != design->columns + column + 1;
}

static void sampled_values(const Design *design, uint64_t first, size_t count, double *values) {
  size_t columns = design->columns;
  uint64_t size = design_group_size(design);
  Group group = {allocate(columns, sizeof(double)), allocate(columns, sizeof(double)),
                 allocate(columns, sizeof(uint64_t))};
  for (size_t i = 0; i < count; i++) {
    uint64_t member = (first + i) % size;
    if (i == 0 || member == 0) prepare_group(design, (first + i) / size, &group);
    double *row = values + i * columns;
    for (size_t column = 0; column < columns; column++)
      row[column] = (takes_from_b(design, &group, member, column) ? group.b : group.a)[column];
    if (design->kind == DESIGN_SPACE) set_levels(design, member, row);
  }
  release(group.a);
  release(group.b);
  release(group.jumps_at);
}

static void set_one_end(const Design *design, uint64_t instance, double *row) {
  memcpy(row, design->rows, design->columns * sizeof *row);
  if (instance == 0) return;
  size_t column = (instance - 1) / 2;
  row[column] = range_between_ends(&design->ranges[column], instance % 2 ? 0 : 1);
}

void design_values(const Design *design, uint64_t first, size_t count, double *values) {
  size_t columns = design->columns;
  if (columns == 0) return;
  switch (design->kind) {
  case DESIGN_SWEEP:
    for (size_t i = 0; i < count; i++) set_levels(design, first + i, values + i * columns);
    break;
  case DESIGN_ONE_AT_A_TIME:
    for (size_t i = 0; i < count; i++) set_one_end(design, first + i, values + i * columns);
    break;
  case DESIGN_CASES:
  case DESIGN_FIT:
    memcpy(values, design->rows + first * columns, count * columns * sizeof *values);
    break;
  default: sampled_values(design, first, count, values);
  }
}
