/* Whether a device does f64 arithmetic far more slowly than f32, as most cards do. */
#pragma once
#include "device/info.h"

/* Where f64 has units of its own, f32 is twice as fast. */
#define SLOW_F64_GAIN 3.0

/* By the timings of `pbsweep bench`, or else by its name, or else by a measurement of its peak in
 * both precisions, which takes a few seconds and is kept in the cache. A CPU's never is. */
bool has_slow_f64(const DeviceInfo *device, bool *is_slow, Error *error);

bool is_consumer_card(const DeviceInfo *device);
/* The peak in f32 over that in f64; 0 if it has not been measured. */
double known_peak_gain(const DeviceInfo *device);
