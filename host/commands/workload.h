/* Times one of the standard workloads (assets/bench.lua), and checks its answers. */
#pragma once
#include "engine/engine.h"

typedef struct {
  const char *name;
  size_t classes;
  bool breaks;
} Workload;

typedef struct {
  Workload workload;
  EngineOptions options;
  bool is_default; /* what --strategy auto chooses */
  double instances_per_second, flops;
  double error;      /* the worst relative error; infinite if an instance failed */
  char failure[200]; /* empty unless the strategy could not run, or was wrong */
} WorkloadTiming;

WorkloadTiming workload_measure(Workload workload, const DeviceInfo *device, EngineOptions options);
