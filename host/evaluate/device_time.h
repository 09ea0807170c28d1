/* For how long this process's devices were busy, and for how long they waited for the host. */
#pragma once
#include "evaluate/pool.h"

enum { MOST_TIMED_DEVICES = 16 };

typedef struct {
  DeviceTime items[MOST_TIMED_DEVICES]; /* the best device first */
  size_t count;
} DeviceTimes;

void device_times_restart(const Pool *pool);
DeviceTimes device_times(const Pool *pool);
