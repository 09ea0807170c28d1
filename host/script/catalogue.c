#include "script/catalogue.h"

#include "script/sandbox.h"

#include <lauxlib.h>

typedef struct {
  const char *function, *model;
  Text *text;
} Request;

static int write_text(lua_State *L) {
  const Request *request = lua_touserdata(L, 1);
  sandbox_push_function(L, "pbsweep.model.catalogue", request->function);
  lua_pushstring(L, request->model);
  lua_call(L, 1, 1);
  text_append(request->text, luaL_checkstring(L, -1));
  return 0;
}

static bool answer(Request request, Error *error) {
  Arena arena = {0};
  Sandbox sandbox = {.script = "the bundled models", .arena = &arena};
  bool ok = sandbox_run(&sandbox, write_text, &request, error);
  arena_free(&arena);
  return ok;
}

bool catalogue_describe(const char *model, Text *text, Error *error) {
  return answer((Request){model ? "describe" : "list", model, text}, error);
}

bool catalogue_study(const char *model, Text *text, Error *error) {
  return answer((Request){"study", model, text}, error);
}
