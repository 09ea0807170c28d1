/* The OpenCL backend, as the rest of device/ sees it. */
#pragma once
#include "device/discovery.h"

/* Appends the devices that can compile and run kernels. Fails, saying why, if there is none. */
bool opencl_list_devices(DeviceList *devices, Error *error);
