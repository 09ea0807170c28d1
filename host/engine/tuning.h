/* The speeds that `pbsweep bench --tune` measured, stored for each device and driver. */
#pragma once
#include "device/info.h"
#include "engine/options.h"

typedef struct {
  Precision precision;
  Strategy strategy;
  size_t classes;
  double instances_per_second;
} Timing;

/* Sets `path` to the file written; release it with release(). */
bool tuning_save(const DeviceInfo *device, const Timing *timings, size_t count, char **path,
                 Error *error);

/* The fastest at the measured size nearest to `classes`; STRATEGY_AUTO without measurements. */
Strategy tuning_best(const DeviceInfo *device, Precision precision, size_t classes,
                     StrategySet eligible);
/* The strategies that have measurements. */
StrategySet tuning_timed(const DeviceInfo *device, Precision precision);

/* The best f32 speed over the best f64 speed at the smallest size; 0 if it is not known. */
double tuning_single_gain(const DeviceInfo *device);
