/* Where a program's values live on the device. */
#pragma once
#include "codegen/target.h"
#include "expr/graph.h"

typedef enum {
  SPACE_NONE,
  SPACE_TABLE,      /* shared by all instances */
  SPACE_KEPT,       /* the team's record in global memory */
  SPACE_FAST,       /* the team's private or local memory */
  SPACE_PARAMETERS, /* the team's varied parameters */
  SPACE_RESULTS,    /* one time's row of the team's results */
  SPACE_ANSWER,     /* a scalar that a routine hands to each member */
} Space;

typedef struct {
  Space space;
  size_t offset;
} StoragePlace;

typedef struct {
  Expr value;
  StoragePlace place;
} RoutineStore;

typedef struct {
  const int32_t *items;
  size_t count, offset;
} IndexTable;

typedef struct {
  const NumberList *list;
  size_t offset;
} PlacedList;

typedef struct {
  const Graph *graph;
  Target target;
  StoragePlace *places; /* by node: of shared tables, and of values that outlive their routine */
  StoragePlace state, held;
  RoutineStore *tables; /* values that the host computes */
  size_t table_count, table_size;
  PlacedList *lists; /* they lie among the tables */
  size_t list_count;
  IndexTable *indices;
  size_t index_count, index_size;
  Arena arena;                 /* owns the indices that are not the graph's */
  size_t kept_size, fast_size; /* taken for good; temporaries follow */
  size_t kept_peak, fast_peak;
  bool overflows; /* something that was wanted in fast memory for good is in the record */
  struct {
    size_t from, to, count;
  } copied; /* a stretch of the record that the rates read from a copy in fast memory */
} Storage;

/* Takes room for good, in fast memory if that is wanted and has room. */
StoragePlace storage_take(Storage *storage, Space space, size_t size);
/* Where a routine's temporaries start. */
StoragePlace storage_temporaries(const Storage *storage, Space space);
/* The place of a value that the host computes. */
StoragePlace storage_table(Storage *storage, Expr e);
size_t storage_list(Storage *storage, const NumberList *list);
size_t storage_indices(Storage *storage, const int32_t *items, size_t count);
void storage_free(Storage *storage);

/* The name of the space's pointer in the kernels, and the type that it points to. */
const char *space_name(Space space);
const char *space_type(Space space);

static inline StoragePlace place_at(StoragePlace place, size_t offset) {
  return (StoragePlace){place.space, place.offset + offset};
}
