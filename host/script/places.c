#include "script/places.h"

#include <lauxlib.h>
#include <string.h>

bool is_library_path(const char *path) {
  static const char prefix[] = "pbsweep/";
  return strncmp(path, prefix, sizeof prefix - 1) == 0;
}

bool find_users_frame(lua_State *L, lua_Debug *frame) {
  enum { DEEPEST = 200 };
  for (int level = 0; level < DEEPEST && lua_getstack(L, level, frame); level++) {
    lua_getinfo(L, "Sl", frame);
    if (frame->source[0] == '@' && !is_library_path(frame->source + 1)) return true;
  }
  return false;
}

/* Whether the message begins "<file>:<line>:", with a user's file. */
static bool is_placed(const char *message) {
  if (is_library_path(message)) return false;
  for (const char *at = message; *at && *at != '\n'; at++) {
    size_t digits = *at == ':' ? strspn(at + 1, "0123456789") : 0;
    if (digits && at[digits + 1] == ':') return true;
  }
  return false;
}

int add_place(lua_State *L) {
  const char *message = luaL_tolstring(L, 1, NULL);
  lua_Debug frame;
  if (!is_placed(message) && find_users_frame(L, &frame))
    lua_pushfstring(L, "%s:%d: %s", frame.source + 1, frame.currentline, message);
  return 1;
}
