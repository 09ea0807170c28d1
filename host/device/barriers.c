#include "device/barriers.h"

#include "base/context.h"
#include "base/option_names.h"

#include <stdlib.h>
#include <string.h>

/* Continuation-based synchronisation came with PoCL 4, and only the environment can choose it. */
static const char VARIABLE[] = "POCL_WORK_GROUP_METHOD", CONTINUATIONS[] = "cbs";

static bool is_pocl_cpu(const DeviceInfo *device) {
  return device->kind == DEVICE_CPU && device_is_pocl(device);
}

bool barriers_need_plain_build(const DeviceInfo *device) {
  return is_pocl_cpu(device) && strtol(device->driver, NULL, 10) < 4;
}

static bool lacks_continuations(const DeviceInfo *device) {
  if (!is_pocl_cpu(device) || barriers_need_plain_build(device)) return false;
  const char *method = getenv(VARIABLE);
  return !method || strcmp(method, CONTINUATIONS) != 0;
}

bool barriers_check(const DeviceInfo *device, Error *error) {
  return !lacks_continuations(device) || context_current()->client.set_variable ||
         fail_input(error,
                    "PoCL %s miscompiles kernels with barriers unless the environment has %s=%s. "
                    "Set that before the program starts, or use %s",
                    device->driver, VARIABLE, CONTINUATIONS,
                    option_value("strategy", "lanes").text);
}

bool barriers_prepare(const DeviceInfo *device, Error *error) {
  if (!barriers_check(device, error)) return false;
  return !lacks_continuations(device) ||
         context_current()->client.set_variable(VARIABLE, CONTINUATIONS) ||
         fail_run(error, "out of memory while setting %s", VARIABLE);
}
