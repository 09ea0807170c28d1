/* pb.psd.read and pb.psd.series: measured size distributions, for the code that owns the Lua state.
 */
#pragma once
#include "base/notes.h"
#include "base/text.h"
#include "psd/options.h"

#include <lua.h>

typedef struct {
  /* Reads the file that the running script calls `name` and records it as an input. Appends the
   * resolved path to `path` and the bytes to `content`. Must not raise. */
  bool (*load)(lua_State *L, const char *name, Text *path, Text *content, Error *error);
  Notes *notes; /* is told how each file was read; must outlive the state */
} MeasurementHost;

/* Call once, before "pbsweep.data.measurements" is required. */
void measurements_open(lua_State *L, MeasurementHost host);

/* For --initial: pushes the distribution in a file's `content`, which the caller has read and
 * recorded. Never raises, and pushes nothing on failure. */
bool measurements_push(lua_State *L, const char *path, const Text *content,
                       const PsdOptions *options, Error *error);
