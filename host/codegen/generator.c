#include "codegen/generator.h"

void define_number(Generator *generator, const char *name, size_t value) {
  text_printf(&generator->defines, "#define %s %zu\n", name, value);
}

StoragePlace define_place(Generator *generator, const char *name, Space space, size_t size) {
  StoragePlace place = storage_take(&generator->program->storage, space, size);
  text_printf(&generator->defines, "#define %s (%s + %zu)\n", name, space_name(place.space),
              place.offset);
  return place;
}

void add_store(Generator *generator, RoutineName name, Expr value, Expr like, StoragePlace place) {
  Routine *routine = &generator->routines[name];
  size_t length = like ? (size_t)generator->graph->nodes[like].length : 0;
  RoutineStore store = {expr_spread(generator->graph, value, length), place};
  APPEND(routine->stores, routine->store_count, store);
}

RoutineName routine_for(const Graph *graph, Expr value, RoutineName fastest) {
  Level level = expr_level(graph, value);
  return level <= LEVEL_INSTANCE ? ROUTINE_START : level == LEVEL_HELD ? ROUTINE_REFRESH : fastest;
}

void add_signal(Generator *generator, const char *name, Expr value, const char *otherwise) {
  if (!value) {
    text_printf(&generator->defines, "#define %s %s\n", name, otherwise);
    return;
  }
  /* What the rates set is read in the same launch, unless the host runs the time loop. */
  RoutineName routine = routine_for(generator->graph, value, ROUTINE_RATES);
  bool lasts = routine != ROUTINE_RATES || generator->program->target.split;
  StoragePlace place =
      storage_take(&generator->program->storage, lasts ? SPACE_KEPT : SPACE_FAST, 1);
  text_printf(&generator->defines, "#define %s %s[%zu]\n", name, space_name(place.space),
              place.offset);
  add_store(generator, routine, value, NO_EXPR, place);
}
