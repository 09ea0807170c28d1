#include "methods/morris/morris.h"
#include "sampling/random.h"
#include "sampling/sequence.h"

double trajectory_length(const Design *design) { return (double)design->columns + 1; }

void trajectory_values(const Design *design, uint64_t first, size_t count, double *values) {
  size_t columns = design->columns;
  double(*levels)[MORRIS_LEVELS] = allocate(columns, sizeof *levels);
  for (size_t column = 0; column < columns; column++)
    for (int level = 0; level < MORRIS_LEVELS; level++)
      levels[column][level] =
          range_between_ends(&design->ranges[column], level / (MORRIS_LEVELS - 1.0));
  uint64_t *turns = allocate(columns, sizeof *turns); /* the last point before each column jumps */
  for (uint64_t trajectory = first / (columns + 1); trajectory * (columns + 1) < first + count;
       trajectory++) {
    uint64_t start = trajectory * (columns + 1), end = start + columns + 1;
    if (end > first + count) end = first + count;
    random_permutation(random_bits(~design->seed, trajectory), columns, turns);
    for (size_t column = 0; column < columns; column++) {
      /* Starts from a Sobol' sequence spread over the levels more evenly than random ones. */
      int level = (int)(MORRIS_LEVELS * sequence_share(design->seed, column, trajectory));
      for (uint64_t i = start > first ? start : first; i < end; i++)
        values[(i - first) * columns + column] =
            levels[column][(level + MORRIS_JUMP * (i - start > turns[column])) % MORRIS_LEVELS];
    }
  }
  release(turns);
  release(levels);
}
