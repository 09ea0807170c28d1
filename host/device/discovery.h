/* Finds the devices of this machine, and chooses among them. */
#pragma once
#include "device/info.h"

typedef struct {
  DeviceInfo *items; /* release it */
  size_t count;
} DeviceList;

/* Fails, saying what to install, if there is no device. */
bool devices_list(DeviceList *devices, Error *error);

/* Keeps the devices that `choice` names: a number, part of a name, "all", or NULL for the best. */
bool devices_choose(DeviceList *devices, const char *choice, Error *error);
