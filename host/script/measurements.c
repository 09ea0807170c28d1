/* The module "pbsweep.psd_files", on which the library's data/measurements.lua is built. */
#include "script/measurements.h"

#include "psd/psd.h"
#include "script/sandbox.h"

#include <lauxlib.h>
#include <math.h>

static const char file_type[] = "pbsweep.psd_file";

/* Lua owns all of it, so that an error cannot leak it. */
typedef struct {
  PsdFile file;
  Text path, content;
  Notes notes;
} OpenFile;

static OpenFile *push_file(lua_State *L) {
  OpenFile *open = lua_newuserdatauv(L, sizeof *open, 0);
  *open = (OpenFile){0};
  luaL_setmetatable(L, file_type);
  return open;
}

static int close_file(lua_State *L) {
  OpenFile *open = luaL_checkudata(L, 1, file_type);
  psd_free(&open->file);
  notes_free(&open->notes);
  text_free(&open->path);
  text_free(&open->content);
  return 0;
}

static const PsdFile *file_argument(lua_State *L) {
  return &((OpenFile *)luaL_checkudata(L, 1, file_type))->file;
}

/* open(name, unit, edge, basis) -> file | nil, message */
static int open_file(lua_State *L) {
  const char *name = luaL_checkstring(L, 1);
  PsdOptions options = {.unit = luaL_optstring(L, 2, NULL),
                        .edge = luaL_optstring(L, 3, NULL),
                        .basis = luaL_optstring(L, 4, NULL)};
  OpenFile *open = push_file(L);
  Error error;
  sandbox_resolve(L, name, &open->path);
  bool ok = sandbox_read(L, text_string(&open->path), &open->content, &error) &&
            psd_decode(&open->file, text_string(&open->path), open->content.data,
                       open->content.length, &options, sandbox_of(L)->notes, &error);
  text_free(&open->content);
  return ok ? 1 : sandbox_push_failure(L, &error);
}

static void set_numbers(lua_State *L, const char *field, const double *values, size_t count) {
  lua_createtable(L, (int)count, 0);
  for (size_t i = 0; i < count; i++) {
    lua_pushnumber(L, values[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_setfield(L, -2, field);
}

/* samples(file) -> { { name, time, time_unit_assumed, percentiles_only, sizes, passing } }, path */
static int list_samples(lua_State *L) {
  const PsdFile *file = file_argument(L);
  lua_createtable(L, (int)file->count, 0);
  for (size_t i = 0; i < file->count; i++) {
    const PsdSample *sample = &file->samples[i];
    lua_newtable(L);
    lua_pushstring(L, sample->name);
    lua_setfield(L, -2, "name");
    if (!isnan(sample->time)) {
      lua_pushnumber(L, sample->time);
      lua_setfield(L, -2, "time");
    }
    lua_pushboolean(L, sample->time_unit_assumed);
    lua_setfield(L, -2, "time_unit_assumed");
    lua_pushboolean(L, sample->percentiles_only);
    lua_setfield(L, -2, "percentiles_only");
    set_numbers(L, "sizes", sample->sizes, sample->count);
    set_numbers(L, "passing", sample->passing, sample->count);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_pushstring(L, file->path);
  return 2;
}

/* find(file, text) -> position | nil, message */
static int find_sample(lua_State *L) {
  size_t index = 0;
  Error error;
  if (!psd_find(file_argument(L), luaL_checkstring(L, 2), &index, sandbox_of(L)->notes, &error))
    return sandbox_push_failure(L, &error);
  lua_pushinteger(L, (lua_Integer)index + 1);
  return 1;
}

/* accept(file, positions) -> { { message, is_warning } } | nil, message */
static int accept_samples(lua_State *L) {
  const PsdFile *file = file_argument(L);
  luaL_checktype(L, 2, LUA_TTABLE);
  size_t count = lua_rawlen(L, 2), *chosen = lua_newuserdatauv(L, count * sizeof *chosen, 0);
  for (size_t i = 0; i < count; i++) {
    lua_rawgeti(L, 2, (lua_Integer)i + 1);
    chosen[i] = (size_t)lua_tointeger(L, -1) - 1;
    luaL_argcheck(L, chosen[i] < file->count, 2, "no such sample");
    lua_pop(L, 1);
  }
  Error error;
  Notes *notes = &((OpenFile *)lua_touserdata(L, 1))->notes;
  if (!psd_accept(file, chosen, count, notes, &error)) return sandbox_push_failure(L, &error);
  lua_newtable(L);
  for (size_t i = 0; i < notes->count; i++) {
    lua_newtable(L);
    lua_pushstring(L, notes->items[i].message);
    lua_setfield(L, -2, "message");
    lua_pushboolean(L, notes->items[i].kind == NOTE_WARNING);
    lua_setfield(L, -2, "is_warning");
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  return 1;
}

/* note(message, is_warning) */
static int add_note(lua_State *L) {
  NoteKind kind = lua_toboolean(L, 2) ? NOTE_WARNING : NOTE_INFO;
  notes_add(sandbox_of(L)->notes, kind, "%s", luaL_checkstring(L, 1));
  return 0;
}

static int open_module(lua_State *L) {
  static const luaL_Reg functions[] = {{"open", open_file},   {"samples", list_samples},
                                       {"find", find_sample}, {"accept", accept_samples},
                                       {"note", add_note},    {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}

void measurements_open(lua_State *L) {
  luaL_newmetatable(L, file_type);
  lua_pushcfunction(L, close_file);
  lua_setfield(L, -2, "__gc");
  lua_pushboolean(L, false);
  lua_setfield(L, -2, "__metatable");
  luaL_requiref(L, "pbsweep.psd_files", open_module, false);
  lua_pop(L, 2);
}

void measurements_push(lua_State *L, const char *path, const PsdOptions *options) {
  sandbox_push_function(L, "pbsweep.data.measurements", "initial");
  OpenFile *open = push_file(L);
  Error error;
  if (!sandbox_read(L, path, &open->content, &error) ||
      !psd_decode(&open->file, path, open->content.data, open->content.length, options,
                  sandbox_of(L)->notes, &error))
    sandbox_raise(L, &error);
  text_free(&open->content);
  lua_pushstring(L, options->sample);
  lua_call(L, 2, 1);
}
