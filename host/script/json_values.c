#include "script/json_values.h"

#include "base/json_numbers.h"
#include "base/limits.h"

#include <lauxlib.h>
#include <math.h>

static int release_json(lua_State *L) {
  json_t **holder = luaL_checkudata(L, 1, "pbsweep.json");
  json_decref(*holder);
  *holder = NULL;
  return 0;
}

json_t **json_push_holder(lua_State *L) {
  json_t **holder = lua_newuserdatauv(L, sizeof *holder, 0);
  *holder = NULL;
  if (luaL_newmetatable(L, "pbsweep.json")) {
    lua_pushcfunction(L, release_json);
    lua_setfield(L, -2, "__gc");
  }
  lua_setmetatable(L, -2);
  return holder;
}

void json_push_value(lua_State *L, const json_t *json) {
  luaL_checkstack(L, 2, "JSON nested too deeply");
  if (json_is_number(json))
    lua_pushnumber(L, json_number_value(json));
  else if (json_is_string(json))
    lua_pushstring(L, json_string_value(json));
  else if (json_is_array(json) || json_is_object(json))
    lua_newtable(L);
  else
    lua_pushboolean(L, json_is_true(json));
  for (size_t i = 0; i < json_array_size(json); i++) {
    json_push_value(L, json_array_get(json, i));
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  json_t *object = (json_t *)json; /* Jansson's iterators take no const */
  for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
    json_push_value(L, json_object_iter_value(at));
    lua_setfield(L, -2, json_object_iter_key(at));
  }
}

/* Converts the value on top of the stack, and pops it. Uses nothing that can raise. A table
 * that holds itself would fill the memory, so each value is charged to `bytes_left`. */
static json_t *pop_value(lua_State *L, int depth_left, double *bytes_left) {
  json_t *json = NULL;
  *bytes_left -= 40 + (lua_type(L, -1) == LUA_TSTRING ? (double)lua_rawlen(L, -1) : 0);
  if (*bytes_left < 0) {
    json = json_false();
  } else if (lua_isinteger(L, -1)) {
    json = json_integer(lua_tointeger(L, -1));
  } else if (lua_type(L, -1) == LUA_TNUMBER) {
    json = number_to_json(lua_tonumber(L, -1));
  } else if (lua_type(L, -1) == LUA_TSTRING) {
    json = json_string_nocheck(lua_tostring(L, -1));
  } else if (!lua_istable(L, -1) || depth_left == 0) {
    json = json_boolean(lua_isboolean(L, -1) && lua_toboolean(L, -1));
  } else {
    json = json_object();
    for (lua_pushnil(L); lua_next(L, -2);) {
      const char *key = lua_type(L, -2) == LUA_TSTRING ? lua_tostring(L, -2) : NULL;
      if (key)
        json_object_set_new_nocheck(json, key, pop_value(L, depth_left - 1, bytes_left));
      else
        lua_pop(L, 1);
    }
  }
  if (json_is_object(json) && json_object_size(json) == 0) {
    json_decref(json);
    json = json_array();
    for (lua_Integer i = 1; lua_rawgeti(L, -1, i) != LUA_TNIL; i++)
      json_array_append_new(json, pop_value(L, depth_left - 1, bytes_left));
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
  return json;
}

const json_t *json_from_lua(lua_State *L, int index) {
  enum { DEEPEST = 4 };
  luaL_checkstack(L, 3 * DEEPEST + 4, NULL);
  index = lua_absindex(L, index);
  json_t **holder = json_push_holder(L);
  lua_pushvalue(L, index);
  double most = limit_value(LIMIT_SCRIPT_MB) * 1e6, left = most;
  *holder = pop_value(L, DEEPEST, &left);
  Error error;
  if (left < 0 && !limit_check(LIMIT_SCRIPT_MB, ceil((most - left) / 1e6), &error))
    luaL_error(L, "%s", error.message);
  return *holder;
}
