/* Choices of a resolution and estimates of an error, kept in the cache folder. They take seconds to
 * find, and follow from their key alone. */
#pragma once
#include "evaluate/placement.h"
#include "run/pilot.h"

/* Of this build, the limits, the study as written, the instances, the device, and `details`, which
 * it takes over. */
Hash accuracy_key(const Study *study, const InstanceList *instances, const DeviceInfo *device,
                  json_t *details);

/* NULL if there is none. It may be damaged. */
json_t *accuracy_cache_find(Hash key);
/* A cache that cannot be written costs only time. */
void accuracy_cache_keep(Hash key, const json_t *json);
