/* JSON to Lua values and back. Each function may raise. */
#pragma once
#include <jansson.h>
#include <lua.h>

/* Pushes a userdata that releases the JSON stored in it, so that errors cannot leak it. */
json_t **json_push_holder(lua_State *L);

void json_push_value(lua_State *L, const json_t *json);

/* The value at `index`, owned by a holder that this pushes. A table without names is an array. */
const json_t *json_from_lua(lua_State *L, int index);
