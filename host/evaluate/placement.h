/* Where instances are solved. */
#pragma once
#include "engine/engine.h"
#include "evaluate/ranks.h"

typedef struct {
  const char *device; /* a number, part of a name, "all", or NULL for the best */
  EngineOptions engine;
  const Ranks *ranks;
  bool skips_self_check;
  size_t cores; /* of the host, to serve each device; a pool sets it */
} Placement;

/* This process's devices, the best first. Ranks on one host share its devices out. */
bool placement_devices(Placement placement, DeviceList *devices, Error *error);

/* The cores for each of this process's devices, beside its others and the host's other ranks. 0 if
 * their number is not known. */
size_t placement_cores(const Ranks *ranks, size_t devices);
