#include "script/sandbox.h"

#include "base/embedded.h"
#include "base/files.h"
#include "script/laws.h"
#include "script/measurements.h"
#include "script/primitives.h"

#include <lauxlib.h>
#include <lualib.h>
#include <stdlib.h>
#include <string.h>

static const char library_prefix[] = "pbsweep/";

Sandbox *sandbox_of(lua_State *L) { return *(Sandbox **)lua_getextraspace(L); }

static bool starts_with(const char *text, const char *start) {
  return strncmp(text, start, strlen(start)) == 0;
}

/* The innermost running function that a user's file defines. */
static bool find_users_frame(lua_State *L, lua_Debug *frame) {
  enum { DEEPEST = 200 };
  for (int level = 0; level < DEEPEST && lua_getstack(L, level, frame); level++) {
    lua_getinfo(L, "Sl", frame);
    if (frame->source[0] == '@' && !starts_with(frame->source + 1, library_prefix)) return true;
  }
  return false;
}

void sandbox_resolve(lua_State *L, const char *name, Text *path) {
  lua_Debug frame;
  const char *script = find_users_frame(L, &frame) ? frame.source + 1 : sandbox_of(L)->script;
  const char *slash = strrchr(script, '/');
  if (slash && name[0] != '/') text_append_bytes(path, script, (size_t)(slash + 1 - script));
  text_append(path, name);
}

bool sandbox_read(lua_State *L, const char *path, Text *content, Error *error) {
  if (!file_read(path, content, error)) return false;
  Sandbox *sandbox = sandbox_of(L);
  for (size_t i = 0; i < sandbox->input_count; i++)
    if (strcmp(sandbox->inputs[i].path, path) == 0) return true;
  APPEND(sandbox->inputs, sandbox->input_count,
         (InputFile){arena_string(sandbox->arena, path),
                     hash_bytes(text_string(content), content->length)});
  return true;
}

static int free_text(lua_State *L) {
  text_free(luaL_checkudata(L, 1, "pbsweep.text"));
  return 0;
}

Text *sandbox_push_text(lua_State *L) {
  Text *text = lua_newuserdatauv(L, sizeof *text, 0);
  *text = (Text){0};
  if (luaL_newmetatable(L, "pbsweep.text")) {
    lua_pushcfunction(L, free_text);
    lua_setfield(L, -2, "__gc");
  }
  lua_setmetatable(L, -2);
  return text;
}

void sandbox_load(lua_State *L, const char *path, const char *text, size_t size) {
  if (size && text[0] == LUA_SIGNATURE[0])
    luaL_error(L, "%s: scripts cannot load bytecode; give the source text", path);
  if (size > 1 && (starts_with(text, "\xff\xfe") || starts_with(text, "\xfe\xff")))
    luaL_error(L, "%s: the file is in UTF-16; save it as UTF-8", path);
  /* A user's folder called pbsweep must not be taken for the library. */
  const char *name =
      lua_pushfstring(L, "@%s%s", starts_with(path, library_prefix) ? "./" : "", path);
  if (laws_load(L, text, size, name) != LUA_OK) {
    const char *message = lua_tostring(L, -1);
    if (strstr(message, "near '<\\"))
      lua_pushfstring(L,
                      "%s; outside quotes Lua takes only ASCII: no curly quotes, long dashes or "
                      "Greek letters",
                      message);
    lua_error(L);
  }
  lua_remove(L, -2);
}

void sandbox_push_function(lua_State *L, const char *module, const char *name) {
  lua_getfield(L, LUA_REGISTRYINDEX, "pbsweep.require");
  lua_pushstring(L, module);
  lua_call(L, 1, 1);
  lua_getfield(L, -1, name);
  lua_remove(L, -2);
}

int sandbox_raise(lua_State *L, const Error *error) {
  sandbox_of(L)->failure = error->kind;
  lua_pushstring(L, error->message);
  return lua_error(L);
}

static bool load_measurements(lua_State *L, const char *name, Text *path, Text *content,
                              Error *error) {
  sandbox_resolve(L, name, path);
  return sandbox_read(L, text_string(path), content, error);
}

/* The library's sandbox.lua takes out of these whatever is unsafe, before any script runs. */
static int open_libraries(lua_State *L) {
  static const luaL_Reg libraries[] = {
      {LUA_GNAME, luaopen_base},       {LUA_COLIBNAME, luaopen_coroutine},
      {LUA_TABLIBNAME, luaopen_table}, {LUA_IOLIBNAME, luaopen_io},
      {LUA_OSLIBNAME, luaopen_os},     {LUA_STRLIBNAME, luaopen_string},
      {LUA_MATHLIBNAME, luaopen_math}, {LUA_UTF8LIBNAME, luaopen_utf8}};
  for (size_t i = 0; i < COUNT_OF(libraries); i++) {
    luaL_requiref(L, libraries[i].name, libraries[i].func, true);
    lua_pop(L, 1);
  }
  luaL_requiref(L, "pbsweep.host", primitives_open, false);
  laws_open(L);
  measurements_open(L, (MeasurementHost){load_measurements, sandbox_of(L)->notes});

  const EmbeddedFile *file = embedded_find("scripts/pbsweep/base/sandbox.lua");
  if (luaL_loadbufferx(L, file->data, file->size, "@pbsweep/base/sandbox.lua", "t") != LUA_OK)
    return lua_error(L);
  lua_getfield(L, LUA_REGISTRYINDEX, LUA_LOADED_TABLE);
  lua_call(L, 1, 1);
  lua_setfield(L, LUA_REGISTRYINDEX, "pbsweep.require");
  return 0;
}

/* Whether the message begins "<file>:<line>:", with a user's file. */
static bool is_placed(const char *message) {
  if (starts_with(message, library_prefix)) return false;
  for (const char *at = message; *at && *at != '\n'; at++) {
    size_t digits = *at == ':' ? strspn(at + 1, "0123456789") : 0;
    if (digits && at[digits + 1] == ':') return true;
  }
  return false;
}

static int add_place(lua_State *L) {
  const char *message = luaL_tolstring(L, 1, NULL);
  lua_Debug frame;
  if (!is_placed(message) && find_users_frame(L, &frame))
    lua_pushfstring(L, "%s:%d: %s", frame.source + 1, frame.currentline, message);
  return 1;
}

/* Lua shortens a long path at the start of its own messages to "...<end of path>". */
static void restore_path(const Sandbox *sandbox, Error *error) {
  if (!starts_with(error->message, "...")) return;
  const char *tail = error->message + 3;
  size_t kept = strcspn(tail, ":");
  for (size_t i = 0; i <= sandbox->input_count; i++) {
    const char *path = i ? sandbox->inputs[i - 1].path : sandbox->script;
    size_t length = strlen(path);
    if (length < kept || strncmp(path + length - kept, tail, kept) != 0) continue;
    error_set(error, error->kind, "%s%s", path, tail + kept);
    return;
  }
}

static bool call(Sandbox *sandbox, lua_CFunction function, void *data, Error *error) {
  lua_State *L = guard_state(sandbox->guard);
  lua_pushcfunction(L, add_place);
  lua_pushcfunction(L, function);
  lua_pushlightuserdata(L, data);
  int status = lua_pcall(L, 1, 0, -3);
  const char *message = lua_type(L, -1) == LUA_TSTRING ? lua_tostring(L, -1) : "the script failed";
  if (!guard_check(sandbox->guard, error)) {
    if (status != LUA_OK && is_placed(message) && strstr(message, error->message))
      return fail_input(error, "%s", message);
    return fail_input(error, "%s: %s", sandbox->script, error->message);
  }
  if (status == LUA_OK) return true;
  if (status == LUA_ERRMEM) return fail_run(error, "%s: out of memory", sandbox->script);
  error_set(error, sandbox->failure ? sandbox->failure : ERROR_INPUT, "%s", message);
  restore_path(sandbox, error);
  return false;
}

bool sandbox_run(Sandbox *sandbox, lua_CFunction body, void *data, Error *error) {
  sandbox->guard = guard_open(sandbox->script, error);
  if (!sandbox->guard) return false;
  *(Sandbox **)lua_getextraspace(guard_state(sandbox->guard)) = sandbox;
  bool ok = call(sandbox, open_libraries, NULL, error) && call(sandbox, body, data, error);
  guard_close(sandbox->guard);
  arena_adopt(sandbox->arena, sandbox->inputs);
  return ok;
}
