/* pb.psd.read and pb.psd.series: measured size distributions, in a sandbox. */
#pragma once
#include "psd/options.h"

#include <lua.h>

/* Call once, before "pbsweep.data.measurements" is required. */
void measurements_open(lua_State *L);

/* For the option `initial`: pushes the distribution in a file, or raises. */
void measurements_push(lua_State *L, const char *path, const PsdOptions *options);
