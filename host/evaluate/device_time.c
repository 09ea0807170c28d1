#include "evaluate/device_time.h"

#include <math.h>

void device_times_restart(const Pool *pool) {
  for (size_t device = 0; device < pool->devices.count; device++)
    for (size_t problem = 0; problem < pool->problem_count; problem++)
      engine_restart_clock(pool_engine(pool, device, problem));
}

/* While one problem's engine waits, another's may have the device. */
static DeviceTime time_of(const Pool *pool, size_t device) {
  double busy = 0, longest = 0;
  for (size_t problem = 0; problem < pool->problem_count; problem++) {
    DeviceTime time = engine_device_time(pool_engine(pool, device, problem));
    busy += time.busy;
    longest = fmax(longest, time.busy + time.waiting);
  }
  return (DeviceTime){busy, fmax(longest - busy, 0)};
}

DeviceTimes device_times(const Pool *pool) {
  DeviceTimes times = {0};
  for (; times.count < pool->devices.count && times.count < MOST_TIMED_DEVICES; times.count++)
    times.items[times.count] = time_of(pool, times.count);
  return times;
}
