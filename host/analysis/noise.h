/* The solver's own error, which tells an output that varies from one that only seems to. */
#pragma once
#include "evaluate/pool.h"
#include "sampling/design.h"

/* For a design that gives indices, solves a few instances on the first device and again at another
 * tolerance, and sets *noise to [time][output] finite absolute errors; free it. For any other
 * design, solves nothing and sets it to NULL. */
bool noise_measure(const Pool *pool, const Design *design, double **noise, Error *error);
