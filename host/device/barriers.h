/* On a CPU, PoCL turns barriers into loops over the work-items. Its usual way silently miscompiles
 * kernels that other drivers run correctly, and no placing of barriers cures it. */
#pragma once
#include "device/discovery.h"

/* Whether kernels with barriers are right on this device only if they are built unoptimised. */
bool barriers_need_plain_build(const DeviceInfo *device);

/* Chooses the driver's sounder way, if it has one. Call this before building such kernels. */
void barriers_prepare(const DeviceInfo *device);
