/* The devices of this machine, and their limits. */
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
  bool shares_host_memory;
  unsigned compute_units, clock_mhz;
  unsigned width_f32, width_f64; /* native vector widths */
  size_t max_group_size;
  uint64_t memory, max_buffer, local_memory; /* bytes */
} DeviceInfo;

bool device_is_pocl(const DeviceInfo *device);

typedef struct {
  DeviceInfo *items; /* release it */
  size_t count;
} DeviceList;

/* Fails, saying what to install, if there is no device. */
bool devices_list(DeviceList *devices, Error *error);

/* Keeps the devices that `choice` names: a number, part of a name, "all", or NULL for the best. */
bool devices_choose(DeviceList *devices, const char *choice, Error *error);

const char *device_kind_name(DeviceKind kind);
