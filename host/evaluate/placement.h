/* Where instances are solved. */
#pragma once
#include "engine/engine.h"
#include "evaluate/ranks.h"

typedef struct {
  const char *device; /* a number, part of a name, "all", or NULL for the best */
  EngineOptions engine;
  const Ranks *ranks;
  bool skips_self_check;
} Placement;

/* This process's devices, the best first. Ranks on one host share its devices out. */
bool placement_devices(Placement placement, DeviceList *devices, Error *error);
