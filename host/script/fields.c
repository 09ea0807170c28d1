#include "script/fields.h"

#include <lauxlib.h>

void field_require(lua_State *L, bool holds, const char *name) {
  if (!holds) luaL_error(L, "the study's '%s' was changed after it had been checked", name);
}

static void push_field(lua_State *L, const char *name, int type) {
  field_require(L, lua_istable(L, -1) && lua_getfield(L, -1, name) == type, name);
}

double field_number(lua_State *L, const char *name) {
  push_field(L, name, LUA_TNUMBER);
  double value = lua_tonumber(L, -1);
  lua_pop(L, 1);
  return value;
}

bool field_flag(lua_State *L, const char *name) {
  lua_getfield(L, -1, name);
  bool flag = lua_toboolean(L, -1);
  lua_pop(L, 1);
  return flag;
}

const char *field_string(lua_State *L, const char *name, Arena *arena) {
  push_field(L, name, LUA_TSTRING);
  const char *string = arena_string(arena, lua_tostring(L, -1));
  lua_pop(L, 1);
  return string;
}

size_t field_below(lua_State *L, const char *name, size_t end) {
  double value = field_number(L, name);
  field_require(L, value >= 0 && value < (double)end, name);
  return (size_t)value;
}

size_t field_list(lua_State *L, const char *name) {
  push_field(L, name, LUA_TTABLE);
  size_t count = 0; /* the length operator may give any border of a table with gaps */
  for (; lua_rawgeti(L, -1, (lua_Integer)count + 1) != LUA_TNIL; count++) lua_pop(L, 1);
  lua_pop(L, 1);
  return count;
}

void field_item(lua_State *L, size_t item) {
  field_require(L, lua_rawgeti(L, -1, (lua_Integer)item + 1) == LUA_TTABLE, "list");
}

double *field_numbers(lua_State *L, const char *name, size_t *count, Arena *arena) {
  *count = field_list(L, name);
  double *values = arena_allocate(arena, *count, sizeof *values);
  for (size_t i = 0; i < *count; i++) {
    field_require(L, lua_rawgeti(L, -1, (lua_Integer)i + 1) == LUA_TNUMBER, name);
    values[i] = lua_tonumber(L, -1);
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
  return values;
}
