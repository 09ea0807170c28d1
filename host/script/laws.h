/* The law compiler's entry points, for the code that owns the Lua state. */
#pragma once
#include "base/notes.h"
#include "problem/problem.h"
#include "script/study.h"

#include <lua.h>

/* Call once, after the standard libraries are open and before any script runs. Makes `math` accept
 * recorded values, and puts the module "pbsweep.recorder" into package.loaded. */
void laws_open(lua_State *L);

/* luaL_loadbufferx for text only. All users' files must be loaded through it: it lets laws record
 * `==`, and keeps the text for messages that point at a line. Skips a byte-order mark. */
int laws_load(lua_State *L, const char *text, size_t size, const char *chunk_name);

/* Records the model at stack index `model` and sets problem->process; the problem's other fields
 * must be filled in. `initial` is the index of a distribution that replaces the shape of the
 * model's own, or of nil. Raises only if memory runs out, and leaves the stack as it was. */
bool laws_record(lua_State *L, int model, int initial, Problem *problem, Probes probes,
                 Notes *notes, Error *error);
