/* A Lua state held to the limits on a script's time and memory. */
#pragma once
#include "base/error.h"

#include <lua.h>

typedef struct Guard Guard;

/* `name` is for messages, and must outlive the guard. Once a limit is passed, every instruction
 * raises an error. Where that cannot end the script (in a coroutine, a finaliser or a long call
 * into C), the process prints the message and exits with 2. */
Guard *guard_open(const char *name, Error *error);
lua_State *guard_state(const Guard *guard);

/* Fails if a limit was passed, even if the script caught the error. */
bool guard_check(const Guard *guard, Error *error);

/* Also closes the state. */
void guard_close(Guard *guard);
