/* What C functions that run in a sandbox may ask of it: files, chunks and errors. */
#include "base/files.h"
#include "script/laws.h"
#include "script/places.h"
#include "script/sandbox.h"

#include <lauxlib.h>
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
