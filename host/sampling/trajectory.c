#include "sampling/trajectory.h"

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
