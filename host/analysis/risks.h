/* The instances whose numerical error is likeliest to be the largest. */
#pragma once
#include "evaluate/gathering.h"

const Tally *risks_tally(const Problem *problem, Arena *arena);

/* The first few that failed or reached the top of the grid, and then those with each output's
 * extremes. Some may be listed twice. Release the list. */
uint64_t *risks_list(const Tally *tally, const void *sums, size_t *count);
