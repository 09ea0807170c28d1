/* Chooses the precision and the strategy. */
#pragma once
#include "engine/engine.h"
#include "model/system/system.h"

/* Sets the plan's precision and tolerances. */
bool choose_precision(EnginePlan *plan, const Problem *problem, const DeviceInfo *device,
                      Precision asked, Notes *notes, Error *error);

/* Sets the plan's strategy, its reason, and the alternatives to it. */
bool choose_strategy(EnginePlan *plan, const System *system, const DeviceInfo *device,
                     Strategy asked, Error *error);
