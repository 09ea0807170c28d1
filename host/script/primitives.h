/* The module "pbsweep.host": what the Lua library needs from C. Scripts can reach it too, so no
 * function in it can do more than a script may. */
#pragma once
#include <lua.h>

int primitives_open(lua_State *L);

/* host.records(path): a user's table, its header, the header's line and the number of records. */
int primitive_records(lua_State *L);
