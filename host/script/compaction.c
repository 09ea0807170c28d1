#include "script/compaction.h"

#include "script/fields.h"
#include "script/sandbox.h"

typedef struct {
  Compaction *compaction;
  const Setting *settings;
  size_t count;
} Request;

static int read_values(lua_State *L) {
  const Request *request = lua_touserdata(L, 1);
  sandbox_push_function(L, "pbsweep.model.events", "compaction");
  lua_newtable(L);
  for (size_t i = 0; i < request->count; i++) {
    lua_pushnumber(L, request->settings[i].value);
    lua_setfield(L, -2, request->settings[i].name);
  }
  lua_call(L, 1, 1);
  *request->compaction = (Compaction){field_number(L, "kawakita_a"), field_number(L, "l0"),
                                      field_number(L, "monomer_length")};
  return 0;
}

bool compaction_read(Compaction *compaction, const Setting *settings, size_t count, Notes *notes,
                     Error *error) {
  Arena arena = {0};
  Sandbox sandbox = {.script = "--set", .notes = notes, .arena = &arena};
  bool ok = sandbox_run(&sandbox, read_values, &(Request){compaction, settings, count}, error);
  arena_free(&arena);
  return ok;
}
