#include "methods/morris/morris.h"
#include "sampling/random.h"
#include "sampling/sequence.h"

enum { LEVELS = 4 };

Jump trajectory_jump(const Design *design, uint64_t trajectory, size_t column) {
  /* Starts from a Sobol' sequence spread over the levels more evenly than random ones. */
  int start = (int)(LEVELS * sequence_share(design->seed, column, trajectory));
  int end = (start + LEVELS / 2) % LEVELS;
  uint64_t order = random_bits(~design->seed, trajectory);
  return (Jump){1 + random_permuted(order, column, design->columns), start / (LEVELS - 1.0),
                end / (LEVELS - 1.0)};
}

double trajectory_length(const Design *design) { return (double)design->columns + 1; }

/* The column's jump, between values in place of positions. */
static Jump jump_in_values(const Design *design, uint64_t trajectory, size_t column) {
  Jump jump = trajectory_jump(design, trajectory, column);
  const Range *range = &design->ranges[column];
  return (Jump){jump.point, range_between_ends(range, jump.before),
                range_between_ends(range, jump.after)};
}

void trajectory_values(const Design *design, uint64_t first, size_t count, double *values) {
  size_t columns = design->columns;
  Jump *jumps = allocate(columns, sizeof *jumps);
  for (size_t i = 0; i < count; i++) {
    uint64_t trajectory = (first + i) / (columns + 1), point = (first + i) % (columns + 1);
    for (size_t column = 0; column < columns; column++) {
      Jump *jump = &jumps[column];
      if (i == 0 || point == 0) *jump = jump_in_values(design, trajectory, column);
      values[i * columns + column] = point >= jump->point ? jump->after : jump->before;
    }
  }
  release(jumps);
}
