/* Lua calls no metamethod when `==` compares a recorded value with a number. So scripts are loaded
 * with `a == b` spelt as `a | marker <= b`, which has the same precedence and meaning but does. */
#pragma once
#include "base/text.h"

#include <lua.h>

/* Defines the markers. */
void equality_open(lua_State *L);

/* Appends Lua source with its equalities respelt. Line numbers do not change. */
void equality_rewrite(const char *source, size_t size, Text *out);
