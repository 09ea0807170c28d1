#pragma once
#include "engine/engine.h"

/* Measures the whole device's multiply-adds, as two operations each. */
bool peak_flops(const DeviceInfo *device, Precision precision, double *flops, Error *error);
