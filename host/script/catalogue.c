#include "script/catalogue.h"

#include "script/sandbox.h"

#include <lauxlib.h>

typedef struct {
  const char *function, *model;
  Text *text;
} CatalogueQuery;

static int write_text(lua_State *L) {
  const CatalogueQuery *query = lua_touserdata(L, 1);
  sandbox_push_function(L, "pbsweep.model.catalogue", query->function);
  lua_pushstring(L, query->model);
  lua_call(L, 1, 1);
  text_append(query->text, luaL_checkstring(L, -1));
  return 0;
}

static bool answer(CatalogueQuery query, Error *error) {
  return sandbox_run("the bundled models", NULL, write_text, &query, error);
}

bool catalogue_describe(const char *model, Text *text, Error *error) {
  return answer((CatalogueQuery){model ? "describe" : "list", model, text}, error);
}

bool catalogue_study(const char *model, Text *text, Error *error) {
  return answer((CatalogueQuery){"study", model, text}, error);
}
