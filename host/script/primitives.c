#include "script/primitives.h"

#include "base/context.h"
#include "base/embedded.h"
#include "base/option_names.h"
#include "base/os.h"
#include "script/json_values.h"
#include "script/laws.h"
#include "script/sandbox.h"

#include <errno.h>
#include <lauxlib.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

/* resolve(name): the path of a file that the running script names. */
static int resolve(lua_State *L) {
  const char *name = luaL_checkstring(L, 1);
  Text *path = sandbox_push_text(L);
  sandbox_resolve(L, name, path);
  lua_pushstring(L, text_string(path));
  return 1;
}

/* absolute(name): the path of a file that is named from the working directory. */
static int absolute(lua_State *L) {
  const char *name = luaL_checkstring(L, 1);
  char folder[PATH_MAX];
  lua_settop(L, 1);
  if (name[0] == '/') return 1;
  if (!os_working_folder(folder, sizeof folder))
    return luaL_error(L, "cannot find the working directory: %s", strerror(errno));
  lua_pushfstring(L, "%s/%s", folder, name);
  return 1;
}

/* read(path): the content, or nil and a message. */
static int read_input(lua_State *L) {
  const char *path = luaL_checkstring(L, 1);
  Text *content = sandbox_push_text(L);
  Error error;
  if (!sandbox_read(L, path, content, &error)) return sandbox_push_failure(L, &error);
  lua_pushlstring(L, content->data, content->length);
  text_free(content);
  return 1;
}

static int close_stream(lua_State *L) {
  const luaL_Stream *stream = luaL_checkudata(L, 1, LUA_FILEHANDLE);
  return luaL_fileresult(L, fclose(stream->f) == 0, NULL);
}

/* stream(content): a read-only file handle on a string. */
static int open_stream(lua_State *L) {
  size_t size = 0;
  const char *content = luaL_checklstring(L, 1, &size);
  luaL_Stream *stream = lua_newuserdatauv(L, sizeof *stream, 1);
  *stream = (luaL_Stream){0};
  luaL_setmetatable(L, LUA_FILEHANDLE);
  lua_pushvalue(L, 1);
  lua_setiuservalue(L, -2, 1);
  stream->f = os_stream_of_bytes(content, size);
  if (!stream->f && errno == ENOMEM) out_of_memory(BUFSIZ);
  if (!stream->f) return luaL_fileresult(L, false, NULL);
  stream->closef = close_stream;
  return 1;
}

static int load_script(lua_State *L) {
  size_t size = 0;
  const char *text = luaL_checklstring(L, 1, &size);
  sandbox_load(L, luaL_checkstring(L, 2), text, size);
  return 1;
}

/* load_text(text, chunk_name [, environment]): as Lua's load, for source text alone. */
static int load_text(lua_State *L) {
  size_t size = 0;
  const char *text = luaL_checklstring(L, 1, &size);
  bool has_environment = !lua_isnone(L, 3);
  if (laws_load(L, text, size, luaL_checkstring(L, 2)) != LUA_OK) {
    lua_pushnil(L);
    lua_insert(L, -2);
    return 2;
  }
  if (!has_environment) return 1;
  lua_pushvalue(L, 3);
  if (!lua_setupvalue(L, -2, 1)) lua_pop(L, 1);
  return 1;
}

/* load_library("pbsweep/base/check.lua", globals): the chunk of an embedded file, or nothing. */
static int load_library(lua_State *L) {
  const char *name = luaL_checkstring(L, 1);
  const EmbeddedFile *file = embedded_find(lua_pushfstring(L, "scripts/%s", name));
  if (!file) return 0;
  if (luaL_loadbufferx(L, file->data, file->size, lua_pushfstring(L, "@%s", name), "t") != LUA_OK)
    return lua_error(L);
  lua_pushvalue(L, 2);
  lua_setupvalue(L, -2, 1);
  return 1;
}

/* embedded(): the paths of the embedded files. */
static int list_embedded(lua_State *L) {
  lua_newtable(L);
  for (const EmbeddedFile *file = embedded_files; file->path; file++) {
    lua_pushstring(L, file->path);
    lua_rawseti(L, -2, file - embedded_files + 1);
  }
  return 1;
}

static int write_log(lua_State *L) {
  for (int i = 1; i <= lua_gettop(L); i++) {
    size_t size = 0;
    const char *text = luaL_checklstring(L, i, &size);
    tell(MESSAGE_LOG, "%.*s", (int)size, text);
  }
  return 0;
}

static int note(lua_State *L) {
  notes_add(sandbox_of(L)->notes, NOTE_INFO, "%s", luaL_checkstring(L, 1));
  return 0;
}

static int warn(lua_State *L) {
  notes_add(sandbox_of(L)->notes, NOTE_WARNING, "%s", luaL_checkstring(L, 1));
  return 0;
}

static int call_upvalue(lua_State *L) {
  lua_pushvalue(L, lua_upvalueindex(1));
  lua_insert(L, 1);
  lua_call(L, lua_gettop(L) - 1, LUA_MULTRET);
  return lua_gettop(L);
}

/* framed(f): f behind a C function. `return pb.study {...}` is a tail call, which would discard
 * the script's frame and so its file and line; a tail call to C keeps it. */
static int framed(lua_State *L) {
  luaL_checktype(L, 1, LUA_TFUNCTION);
  lua_settop(L, 1);
  lua_pushcclosure(L, call_upvalue, 1);
  return 1;
}

/* json(text): its value, or nothing if it is not JSON. */
static int decode_json(lua_State *L) {
  size_t size = 0;
  const char *text = luaL_checklstring(L, 1, &size);
  json_t **json = json_push_holder(L);
  *json = json_loadb(text, size, 0, NULL);
  if (!*json) return 0;
  json_push_value(L, *json);
  return 1;
}

/* option(name): an option's name, as the client's user would write it. */
static int name_option(lua_State *L) {
  lua_pushstring(L, option_name(luaL_checkstring(L, 1)).text);
  return 1;
}

int primitives_open(lua_State *L) {
  static const luaL_Reg functions[] = {{"resolve", resolve},
                                       {"absolute", absolute},
                                       {"read", read_input},
                                       {"stream", open_stream},
                                       {"load_script", load_script},
                                       {"load_text", load_text},
                                       {"load_library", load_library},
                                       {"embedded", list_embedded},
                                       {"write", write_log},
                                       {"note", note},
                                       {"warn", warn},
                                       {"framed", framed},
                                       {"json", decode_json},
                                       {"option", name_option},
                                       {"records", primitive_records},
                                       {NULL, NULL}};
  lua_newtable(L);
  luaL_setfuncs(L, functions, 0);
  return 1;
}
