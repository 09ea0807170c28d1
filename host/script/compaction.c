#include "script/compaction.h"

#include "base/option_names.h"
#include "script/fields.h"
#include "script/sandbox.h"

typedef struct {
  Compaction *compaction;
  const Setting *settings;
  size_t count;
} CompactionQuery;

static int read_values(lua_State *L) {
  const CompactionQuery *query = lua_touserdata(L, 1);
  sandbox_push_function(L, "pbsweep.model.events", "compaction");
  lua_newtable(L);
  for (size_t i = 0; i < query->count; i++) {
    lua_pushnumber(L, query->settings[i].value);
    lua_setfield(L, -2, query->settings[i].name);
  }
  lua_call(L, 1, 1);
  *query->compaction = (Compaction){field_number(L, "kawakita_a"), field_number(L, "l0"),
                                    field_number(L, "monomer_length")};
  return 0;
}

bool compaction_read(Compaction *compaction, const Setting *settings, size_t count, Notes *notes,
                     Error *error) {
  return sandbox_run(option_name("set").text, notes, read_values,
                     &(CompactionQuery){compaction, settings, count}, error);
}
