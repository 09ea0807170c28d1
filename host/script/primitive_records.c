#include "psd/lexicon.h"
#include "script/primitives.h"
#include "script/sandbox.h"
#include "table/records.h"

#include <lauxlib.h>
#include <math.h>

static const char type_name[] = "pbsweep.records";

static int free_records(lua_State *L) {
  Records *records = luaL_checkudata(L, 1, type_name);
  records_free(records);
  *records = (Records){0};
  return 0;
}

static size_t check_position(lua_State *L, int argument, size_t count) {
  lua_Integer position = luaL_checkinteger(L, argument);
  luaL_argcheck(L, position >= 1 && (size_t)position <= count, argument, "out of range");
  return (size_t)position - 1;
}

/* records:number(row, column): a number, nothing for a missing one, or nil, a message and the
 * text. */
static int cell_number(lua_State *L) {
  const Records *records = luaL_checkudata(L, 1, type_name);
  size_t row = check_position(L, 2, records->count);
  size_t column = check_position(L, 3, records->header.count);
  double value = NAN;
  Error error;
  if (records_number(records, row, column, &value, &error)) {
    lua_pushnumber(L, value);
    return !isnan(value);
  }
  lua_pushnil(L);
  lua_pushstring(L, error.message);
  lua_pushstring(L, row_cell(&records->rows[row], column)->text);
  return 3;
}

/* records:line(row) */
static int row_line(lua_State *L) {
  const Records *records = luaL_checkudata(L, 1, type_name);
  lua_pushinteger(L, (lua_Integer)records->rows[check_position(L, 2, records->count)].line);
  return 1;
}

static Records *push_records(lua_State *L) {
  static const luaL_Reg methods[] = {{"number", cell_number}, {"line", row_line}, {NULL, NULL}};
  Records *records = lua_newuserdatauv(L, sizeof *records, 0);
  *records = (Records){0};
  if (luaL_newmetatable(L, type_name)) {
    lua_pushcfunction(L, free_records);
    lua_setfield(L, -2, "__gc");
    lua_newtable(L);
    luaL_setfuncs(L, methods, 0);
    lua_setfield(L, -2, "__index");
    lua_pushboolean(L, false);
    lua_setfield(L, -2, "__metatable");
  }
  lua_setmetatable(L, -2);
  return records;
}

int primitive_records(lua_State *L) {
  const char *path = luaL_checkstring(L, 1);
  Text *content = sandbox_push_text(L);
  Records *records = push_records(L);
  Error error;
  if (!sandbox_read(L, path, content, &error) ||
      !records_decode(records, arena_string(sandbox_of(L)->arena, path), text_string(content),
                      content->length, &particle_lexicon, sandbox_of(L)->notes, &error))
    return sandbox_raise(L, &error);
  text_free(content);
  lua_newtable(L);
  for (size_t column = 0; column < records->header.count; column++) {
    lua_pushstring(L, records->header.cells[column].text);
    lua_rawseti(L, -2, (lua_Integer)column + 1);
  }
  lua_pushinteger(L, (lua_Integer)records->header.line);
  lua_pushinteger(L, (lua_Integer)records->count);
  return 4;
}
