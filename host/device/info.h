/* What is known of one device. */
#pragma once
#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

typedef enum { DEVICE_CPU, DEVICE_GPU, DEVICE_OTHER } DeviceKind;

typedef struct DeviceOperations DeviceOperations;

typedef struct {
  const DeviceOperations *operations;
  void *handle;  /* by which those know the device */
  size_t number; /* from 0, as `pbsweep devices` lists them */
  char name[256], platform[256], driver[256];
  DeviceKind kind;
  bool has_f64;
  bool rounds_f32_division; /* correctly, and square roots too, if it is asked to */
  const char
      *sub_group_language; /* the version of OpenCL C that has them, such as "CL2.0"; or NULL */
  bool shares_host_memory;
  unsigned compute_units, clock_mhz;
  unsigned width_f32, width_f64; /* native vector widths */
  size_t max_group_size;
  uint64_t memory, max_buffer, local_memory; /* bytes */
} DeviceInfo;

bool device_is_pocl(const DeviceInfo *device);
const char *device_kind_name(DeviceKind kind);
