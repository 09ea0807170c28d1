#include "device/barriers.h"

#include <pthread.h>
#include <stdlib.h>

static bool is_pocl_cpu(const DeviceInfo *device) {
  return device->kind == DEVICE_CPU && device_is_pocl(device);
}

bool barriers_need_plain_build(const DeviceInfo *device) {
  return is_pocl_cpu(device) && strtol(device->driver, NULL, 10) < 4;
}

/* Continuation-based synchronisation came with PoCL 4, and only the environment can choose it. */
static void choose_continuations(void) { setenv("POCL_WORK_GROUP_METHOD", "cbs", true); }

void barriers_prepare(const DeviceInfo *device) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (is_pocl_cpu(device) && !barriers_need_plain_build(device))
    pthread_once(&once, choose_continuations);
}
