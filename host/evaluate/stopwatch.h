/* Times engines on the same instances, if a run is long enough to repay that. */
#pragma once
#include "evaluate/self_check.h"

/* Set the first five members, and zero the rest. */
typedef struct {
  const Problem *problem;
  const DeviceInfo *device;
  InstanceSample sample;
  size_t fill;   /* the fewest instances that show a speed */
  size_t rivals; /* engines that would have to be compiled and timed */
  Batch batch;
  double seconds; /* that the first engine took for it */
  Arena arena;
} Stopwatch;

/* Whether the run has so many instances that timing a first batch costs little. */
bool stopwatch_is_affordable(const Stopwatch *watch);

/* Times the engine that would do the run, on ever larger batches, until it is clear whether the run
 * is long. Speeds are instances a second; this one is 0 for a short run. */
bool stopwatch_time_first(Stopwatch *watch, Engine *engine, double *speed, Error *error);

/* On the last of those batches. An engine that is far slower gets only a part of it. */
bool stopwatch_time_rival(Stopwatch *watch, Engine *engine, double *speed, Error *error);
