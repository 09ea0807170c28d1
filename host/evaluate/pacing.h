/* Shares a batch among devices in rounds of about half a second, by the speeds that they have
 * shown. A round is the work that an interruption loses. */
#pragma once
#include "evaluate/pool.h"

/* A zeroed Pace knows nothing. */
typedef struct {
  size_t timings, largest_share;
  double rate;     /* instances a second */
  double shortest; /* seconds that even the smallest share takes */
} Pace;

void pace_learn(Pace *pace, size_t count, double seconds);

/* Fills shares[member], none above `most`, and returns their sum: from 1 to `left`. */
size_t pacing_share_out(const Pool *pool, const Pace *paces, size_t left, size_t most,
                        size_t *shares);
