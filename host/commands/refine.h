/* pbsweep check --refine. */
#pragma once
#include "engine/engine.h"
#include "script/study.h"

/* Solves the nominal instance again at a tighter tolerance and on finer grids, and prints how far
 * each output is from its limit. */
bool refine_print(const Study *study, const DeviceInfo *device, EngineOptions options, Notes *notes,
                  Error *error);
