#include "device/discovery.h"

#include "base/memory.h"
#include "base/text.h"
#include "device/opencl/backend.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

bool devices_list(DeviceList *devices, Error *error) {
  *devices = (DeviceList){0};
  if (opencl_list_devices(devices, error)) return true;
  release(devices->items);
  *devices = (DeviceList){0};
  return false;
}

/* A card of its own beats one in the processor, which beats the processor; then double precision,
 * then a rough measure of arithmetic. */
static double merit(const DeviceInfo *device) {
  double rank = device->kind == DEVICE_CPU ? 0 : device->shares_host_memory ? 1 : 4;
  double arithmetic = (double)device->compute_units * device->clock_mhz * device->width_f32;
  return (rank + 2 * device->has_f64) * 1e12 + arithmetic;
}

static bool is_chosen(const DeviceInfo *device, const char *choice) {
  char *end = NULL;
  unsigned long number = strtoul(choice, &end, 10);
  /* A longer number, such as 4090, is part of a name. */
  if (isdigit((unsigned char)*choice) && !*end && strlen(choice) < 3)
    return number == device->number;
  return strcasestr(device->name, choice) || strcasestr(device->platform, choice);
}

bool devices_choose(DeviceList *devices, const char *choice, Error *error) {
  if (choice && strcmp(choice, "all") == 0) return true;
  size_t best = devices->count;
  for (size_t i = 0; i < devices->count; i++) {
    const DeviceInfo *device = &devices->items[i];
    if (choice && !is_chosen(device, choice)) continue;
    if (best == devices->count || merit(device) > merit(&devices->items[best])) best = i;
  }
  if (best < devices->count) {
    devices->items[0] = devices->items[best];
    devices->count = 1;
    return true;
  }
  Text known = {0};
  for (size_t i = 0; i < devices->count; i++)
    text_printf(&known, "\n  %zu: %s (%s)", devices->items[i].number, devices->items[i].name,
                devices->items[i].platform);
  error_set(error, ERROR_INPUT, "there is no device '%s'; there are:%s", choice ? choice : "",
            text_string(&known));
  text_free(&known);
  return false;
}
