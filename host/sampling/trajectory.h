/* Morris's trajectories: on a grid of four levels, each column in turn jumps two levels. */
#pragma once
#include "sampling/design.h"

typedef struct {
  uint64_t point;       /* the first of the trajectory's points at which the column has jumped */
  double before, after; /* positions between the range's ends, from 0 to 1 */
} Jump;

Jump trajectory_jump(const Design *design, uint64_t trajectory, size_t column);
