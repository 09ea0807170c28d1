/* What earlier runs have learnt of a device and its driver, kept in the cache. A record that is
 * missing, damaged or cannot be written costs only time. */
#pragma once
#include "device/info.h"

#include <jansson.h>

/* NULL if there is none. `subject` tells apart the records of one kind. */
json_t *device_record_read(const DeviceInfo *device, const char *kind, const char *subject);
void device_record_keep(const DeviceInfo *device, const char *kind, const char *subject,
                        const json_t *record);
