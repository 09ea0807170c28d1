#include "codegen/storage.h"

#include "expr/lists.h"

#include <stdlib.h>
#include <string.h>

StoragePlace storage_take(Storage *storage, Space space, size_t size) {
  size_t unit = size >= 4 ? reals_per_load(&storage->target) : 1;
  if (space == SPACE_FAST &&
      round_up(storage->fast_size, unit) + size > storage->target.fast_capacity) {
    space = SPACE_KEPT;
    storage->overflows = true;
  }
  size_t *used = space == SPACE_FAST ? &storage->fast_size : &storage->kept_size;
  *used = round_up(*used, unit);
  StoragePlace place = {space, *used};
  *used += size;
  return place;
}

StoragePlace storage_temporaries(const Storage *storage, Space space) {
  const Target *target = &storage->target;
  /* Vectors of classes load fastest from whole cache lines. */
  return (StoragePlace){space,
                        space == SPACE_FAST
                            ? round_up(storage->fast_size, reals_per_load(target))
                            : round_up(storage->kept_size, target->span * reals_per_load(target))};
}

StoragePlace storage_table(Storage *storage, Expr e) {
  StoragePlace *place = &storage->places[e];
  if (place->space) return *place;
  size_t size = expr_size(storage->graph, e);
  /* Long tables start on a cache line. */
  if (size >= 32) storage->table_size = round_up(storage->table_size, 32);
  *place = (StoragePlace){SPACE_TABLE, storage->table_size};
  storage->table_size += size;
  APPEND(storage->tables, storage->table_count, (RoutineStore){e, *place});
  return *place;
}

size_t storage_list(Storage *storage, const NumberList *list) {
  for (size_t i = 0; i < storage->list_count; i++)
    if (storage->lists[i].list == list) return storage->lists[i].offset;
  APPEND(storage->lists, storage->list_count, (PlacedList){list, storage->table_size});
  storage->table_size += list->count;
  return storage->table_size - list->count;
}

size_t storage_indices(Storage *storage, const int32_t *items, size_t count) {
  for (size_t i = 0; i < storage->index_count; i++)
    if (storage->indices[i].count == count &&
        (storage->indices[i].items == items ||
         memcmp(storage->indices[i].items, items, count * sizeof *items) == 0))
      return storage->indices[i].offset;
  APPEND(storage->indices, storage->index_count, (IndexTable){items, count, storage->index_size});
  storage->index_size += count;
  return storage->index_size - count;
}

void storage_free(Storage *storage) {
  release(storage->places);
  release(storage->tables);
  release(storage->lists);
  release(storage->indices);
  arena_free(&storage->arena);
  *storage = (Storage){0};
}

static const char *const SPACES[][2] = {
    [SPACE_NONE] = {"", ""},
    [SPACE_TABLE] = {"table", "__global scalar"},
    [SPACE_KEPT] = {"kept", "__global real"},
    [SPACE_FAST] = {"fast", "FAST real"},
    [SPACE_PARAMETERS] = {"parameters", "__global real"},
    [SPACE_RESULTS] = {"results", "__global real"},
    [SPACE_ANSWER] = {"answer", "real"},
};

const char *space_name(Space space) { return SPACES[space][0]; }
const char *space_type(Space space) { return SPACES[space][1]; }
