/* A Lua state that stops when it passes a limit on time or memory, when memory runs out, or when
 * its context is cancelled. From then on every call in it raises, so a script cannot go on by
 * catching the error, and the cause is reported whatever became of that error.
 *
 * Under a guard, an allocate() that fails raises a Lua error. So C code must not call Lua from
 * within an attempt() or IF_OUT_OF_MEMORY of its own. */
#pragma once
#include "base/error.h"

#include <lua.h>

typedef struct Guard Guard;

/* `name` is for messages, and must outlive the guard. */
Guard *guard_open(const char *name, Error *error);
lua_State *guard_state(const Guard *guard);

/* Calls `body` with `data` as a light userdata, with a fresh time limit. What it raises is an input
 * error. The state can be called again after any failure. */
bool guard_call(Guard *guard, lua_CFunction body, void *data, Error *error);

/* Closes the state. The script's finalisers run in what is left of the last call's time. */
bool guard_close(Guard *guard, Error *error);
/* Closes the state without running any more of the script. Takes NULL. */
void guard_discard(Guard *guard);

/* For a long loop in C: raises if the script must stop. */
void guard_poll(lua_State *L);

/* Stops the script for a cause that is not its own, and raises. */
int guard_stop(lua_State *L, const Error *cause);

/* Says that L runs again, after a coroutine did. */
void guard_return_to(lua_State *L);
