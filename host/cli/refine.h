/* pbsweep check --refine. */
#pragma once
#include "engine/engine.h"

/* Solves the nominal instance again at a tighter tolerance and on finer grids, and prints how far
 * each output is from its limit. */
bool refine_print(const Problem *problem, const DeviceInfo *device, EngineOptions options,
                  Notes *notes, Error *error);
