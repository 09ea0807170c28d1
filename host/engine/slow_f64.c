#include "engine/slow_f64.h"

#include "base/context.h"
#include "engine/device_records.h"
#include "engine/peak.h"
#include "engine/tuning.h"

#include <math.h>
#include <string.h>

bool is_consumer_card(const DeviceInfo *device) {
  static const char *const names[] = {"GeForce", "RTX", "Radeon", "gfx10", "gfx11", "gfx12"};
  for (size_t i = 0; device->kind == DEVICE_GPU && i < COUNT_OF(names); i++)
    if (strstr(device->name, names[i])) return true;
  return false;
}

double known_peak_gain(const DeviceInfo *device) {
  if (device->kind == DEVICE_CPU) return 0;
  json_t *record = device_record_read(device, "peak", "");
  double gain = json_number_value(json_object_get(record, "gain_of_f32"));
  json_decref(record);
  return fmax(gain, 0);
}

/* A device that cannot run the measurement keeps a gain of 0. */
static double measure_peak_gain(const DeviceInfo *device) {
  double singles = 0, doubles = 0;
  Error ignored;
  if (!peak_flops(device, PRECISION_F32, &singles, &ignored) ||
      !peak_flops(device, PRECISION_F64, &doubles, &ignored) || !isfinite(singles / doubles))
    return 0;
  json_t *record = json_pack("{sf}", "gain_of_f32", singles / doubles);
  device_record_keep(device, "peak", "", record);
  json_decref(record);
  return singles / doubles;
}

bool has_slow_f64(const DeviceInfo *device, bool *is_slow, Error *error) {
  *is_slow = false;
  if (device->kind == DEVICE_CPU || !device->has_f64) return true;
  double gain = tuning_single_gain(device);
  if (gain == 0 && is_consumer_card(device)) gain = INFINITY;
  if (gain == 0) gain = known_peak_gain(device);
  if (gain == 0) {
    report_progress((Progress){"timing f64", .seconds_left = NAN});
    gain = measure_peak_gain(device);
    report_progress((Progress){0});
  }
  *is_slow = gain > SLOW_F64_GAIN;
  return may_go_on(error);
}
