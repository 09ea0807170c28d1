#pragma once
#include "problem/problem.h"

/* Whether an output is by its form a share of a population, such as a passing or a yield, or is
 * declared to have the unit "-". Its values alone could not tell: 3e-4 may be a size in metres. */
bool output_is_share(const Problem *problem, size_t output);
