#include "device/info.h"

#include <string.h>

const char *device_kind_name(DeviceKind kind) {
  return kind == DEVICE_CPU ? "CPU" : kind == DEVICE_GPU ? "GPU" : "accelerator";
}

bool device_is_pocl(const DeviceInfo *device) {
  return strcmp(device->platform, "Portable Computing Language") == 0;
}
