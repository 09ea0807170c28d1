/* On a CPU, PoCL turns barriers into loops over the work-items. Its usual way silently miscompiles
 * kernels that other drivers run correctly, and no placing of barriers cures it. */
#pragma once
#include "device/info.h"

/* Whether kernels with barriers are right on this device only if they are built unoptimised. */
bool barriers_need_plain_build(const DeviceInfo *device);

/* Fails, saying what to set, if the driver has a sounder way that the client cannot choose. */
bool barriers_check(const DeviceInfo *device, Error *error);

/* Chooses that way, or fails likewise. Call this before building such kernels. */
bool barriers_prepare(const DeviceInfo *device, Error *error);
