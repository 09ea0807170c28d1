/* The solver's own error, which tells an output that varies from one that only seems to. */
#pragma once
#include "engine/engine.h"
#include "sampling/design.h"

/* For a design that gives indices, solves a few instances with `engine` and again at another
 * tolerance, and sets *noise to [time][output] finite absolute errors; free it. For any other
 * design, solves nothing and sets it to NULL. */
bool noise_measure(const Problem *problem, const Design *design, Engine *engine,
                   const DeviceInfo *device, double **noise, Error *error);
