/* What a system offers each strategy, and how the chosen one is fitted to the device. */
#pragma once
#include "codegen/integrators.h"
#include "engine/engine.h"
#include "model/system/system.h"

size_t class_count(const System *system);
/* The dense products in the rates: whether there are any, and whether all instances share them. */
void survey_products(const System *system, bool *any, bool *shared);
/* Whether a vector of instances would outgrow the cache, where one of classes can replace it. */
bool suits_span(const System *system, const DeviceInfo *device);
/* Whether an instance is small enough for one work-item of a card. Larger ones run, but slowly. */
bool suits_items(const System *system, bool single);

/* The instances in one work-item of `lanes`. */
size_t lane_count(const DeviceInfo *device, bool single);

Target target_for(const EnginePlan *plan, const System *system, const DeviceInfo *device,
                  Stiffness stiffness, const Jacobian *jacobian);
