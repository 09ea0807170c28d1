/* A chunk is one file in each array, and a receipt with their checksums. The receipt is written
 * last, and a chunk counts only if it matches: so it lands whole or not at all, and damage shows.
 * A chunk may hold only its first instances, if the study was extended after it was written. */
#pragma once
#include "store/layout.h"
#include "store/rows.h"

/* One thread's access to the chunks. Zero all but the layout, and finish with chunks_close. */
typedef struct {
  const Layout *layout;
  struct ChunkFile *files; /* [array] */
} Chunks;

void chunks_close(Chunks *chunks);

/* Stores `count` instances, from the start of the chunk `first` on. */
bool chunks_write(Chunks *chunks, uint64_t first, Rows rows, size_t count, Error *error);

/* Reads and checks the members that `rows` has, and returns the instances that the chunk holds: 0
 * if it is missing or damaged. */
size_t chunks_read(Chunks *chunks, uint64_t chunk, Rows rows);

/* Likewise, but checks every array and keeps nothing. */
size_t chunks_verify(Chunks *chunks, uint64_t chunk);

/* Whether the chunk was ever finished, whatever has become of it. */
bool chunks_has_receipt(const Chunks *chunks, uint64_t chunk);
/* Makes the chunk count as missing. */
bool chunks_discard(const Chunks *chunks, uint64_t chunk, Error *error);

/* Reads any instances, into the members that `rows` has. Missing or damaged ones are an error. */
bool chunks_read_range(Chunks *chunks, uint64_t first, size_t count, Rows rows, Error *error);

/* The same few items of each of some instances, in one array of doubles. */
typedef struct {
  const Array *array;
  const uint64_t *instances;
  size_t count, first_item, items;
} Picking;

/* Fills out[instance][item] without reading whole chunks, and so without checking them: only for
 * chunks that this process has written or verified. */
bool chunks_pick(const Layout *layout, Picking picking, double *out, Error *error);
