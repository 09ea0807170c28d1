#include "script/sandbox.h"

#include "base/embedded.h"
#include "base/files.h"
#include "script/laws.h"
#include "script/measurements.h"
#include "script/places.h"
#include "script/primitives.h"
#include "script/stoppable.h"

#include <lauxlib.h>
#include <lualib.h>
#include <stdlib.h>
#include <string.h>

Sandbox *sandbox_of(lua_State *L) { return *(Sandbox **)lua_getextraspace(L); }

static bool starts_with(const char *text, const char *start) {
  return strncmp(text, start, strlen(start)) == 0;
}

void sandbox_resolve(lua_State *L, const char *name, Text *path) {
  lua_Debug frame;
  const char *script = find_users_frame(L, &frame) ? frame.source + 1 : sandbox_of(L)->script;
  const char *slash = strrchr(script, '/');
  if (slash && name[0] != '/') text_append_bytes(path, script, (size_t)(slash + 1 - script));
  text_append(path, name);
}

static bool read_kept(const Sandbox *sandbox, const char *path, Text *content) {
  for (size_t i = 0; i < sandbox->kept_file_count; i++) {
    const KeptFile *kept = &sandbox->kept_files[i];
    if (strcmp(kept->path, path) != 0) continue;
    text_append_bytes(content, text_string(&kept->content), kept->content.length);
    return true;
  }
  return false;
}

static void keep_file(Sandbox *sandbox, const char *path, const Text *content) {
  KeptFile kept = {.path = arena_string(sandbox->arena, path)};
  text_append_bytes(&kept.content, text_string(content), content->length);
  APPEND(sandbox->kept_files, sandbox->kept_file_count, kept);
}

bool sandbox_read(lua_State *L, const char *path, Text *content, Error *error) {
  Sandbox *sandbox = sandbox_of(L);
  if (read_kept(sandbox, path, content)) return true;
  if (sandbox->file_source == FILES_KEPT_ONLY)
    return fail_input(error, "cannot read %s now that the study is loaded; read it outside the law",
                      path);
  if (!file_read(path, content, error)) return false;
  if (sandbox->file_source == FILES_FROM_DISK_AND_KEPT) keep_file(sandbox, path, content);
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
  const char *name = lua_pushfstring(L, "@%s%s", is_library_path(path) ? "./" : "", path);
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
  if (error->kind != ERROR_INPUT) return guard_stop(L, error);
  lua_pushstring(L, error->message);
  return lua_error(L);
}

int sandbox_push_failure(lua_State *L, const Error *error) {
  if (error->kind != ERROR_INPUT) return guard_stop(L, error);
  lua_pushnil(L);
  lua_pushstring(L, error->message);
  return 2;
}

/* The library's base/sandbox.lua takes out of these whatever is unsafe, before any script runs. */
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
  make_strings_stoppable(L);
  make_tables_stoppable(L);
  make_coroutines_stoppable(L);
  make_finalisers_stoppable(L);
  luaL_requiref(L, "pbsweep.host", primitives_open, false);
  laws_open(L);
  measurements_open(L);

  const EmbeddedFile *file = embedded_find("scripts/pbsweep/base/sandbox.lua");
  if (luaL_loadbufferx(L, file->data, file->size, "@pbsweep/base/sandbox.lua", "t") != LUA_OK)
    return lua_error(L);
  lua_getfield(L, LUA_REGISTRYINDEX, LUA_LOADED_TABLE);
  lua_call(L, 1, 1);
  lua_setfield(L, LUA_REGISTRYINDEX, "pbsweep.require");
  return 0;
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

bool sandbox_call(Sandbox *sandbox, lua_CFunction body, void *data, Error *error) {
  if (guard_call(sandbox->guard, body, data, error)) return true;
  restore_path(sandbox, error);
  return false;
}

bool sandbox_open(Sandbox *sandbox, Error *error) {
  sandbox->guard = guard_open(sandbox->script, error);
  if (!sandbox->guard) return false;
  *(Sandbox **)lua_getextraspace(guard_state(sandbox->guard)) = sandbox;
  return sandbox_call(sandbox, open_libraries, NULL, error);
}

bool sandbox_close(Sandbox *sandbox, Error *error) {
  bool ok = guard_close(sandbox->guard, error);
  sandbox->guard = NULL;
  return ok;
}

void sandbox_free(Sandbox *sandbox) {
  guard_discard(sandbox->guard);
  for (size_t i = 0; i < sandbox->kept_file_count; i++) text_free(&sandbox->kept_files[i].content);
  release(sandbox->kept_files);
  release(sandbox->inputs);
}

bool sandbox_run(const char *script, Notes *notes, lua_CFunction body, void *data, Error *error) {
  Arena arena = {0};
  Sandbox sandbox = {.script = script, .notes = notes, .arena = &arena};
  bool ok = sandbox_open(&sandbox, error) && sandbox_call(&sandbox, body, data, error) &&
            sandbox_close(&sandbox, error);
  sandbox_free(&sandbox);
  arena_free(&arena);
  return ok;
}
