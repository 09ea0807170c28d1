#include "store/chunks.h"

#include "base/os.h"
#include "store/disk.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the store is little-endian");

/* A receipt is 64-bit words: the count of instances, a checksum of each array's bytes for those
 * instances, and a checksum of the words before. */
static size_t receipt_size(const Layout *layout) {
  return (layout->array_count + 2) * sizeof(uint64_t);
}

/* The seed ties a receipt to its study and its place. */
static uint64_t receipt_checksum(const Layout *layout, uint64_t chunk, const uint64_t *receipt) {
  const uint64_t place[] = {layout->manifest->key, layout->manifest->chunk_length, chunk};
  return XXH3_64bits_withSeed(receipt, receipt_size(layout) - sizeof *receipt,
                              XXH3_64bits(place, sizeof place));
}

/* Inside an array's folder Zarr readers pass over it, and it is copied with the store. */
static char *receipt_path(const Layout *layout, uint64_t chunk) {
  return format_string("%s/status/receipt.%" PRIu64, layout->root, chunk);
}

static char *chunk_path(const Layout *layout, const Array *array, uint64_t chunk) {
  return format_string("%s/%s/%" PRIu64 "%.*s", layout->root, array->name, chunk,
                       2 * (int)(array->dimension_count - 1), ".0.0.0.0.0");
}

static size_t bytes_of(const Array *array, size_t instances) {
  return instances * array->items * array->item_size;
}

/* One array's part of one chunk, as it is on the disk. */
typedef struct ChunkFile {
  void *bytes;
  uint64_t chunk;
  size_t held; /* instances that were read and found intact; 0 if none */
} ChunkFile;

static ChunkFile *file_of(Chunks *chunks, size_t index) {
  const Layout *layout = chunks->layout;
  if (!chunks->files) chunks->files = allocate(layout->array_count, sizeof *chunks->files);
  ChunkFile *file = &chunks->files[index];
  if (!file->bytes)
    file->bytes = allocate(bytes_of(&layout->arrays[index], layout->manifest->chunk_length), 1);
  return file;
}

void chunks_close(Chunks *chunks) {
  for (size_t i = 0; chunks->files && i < chunks->layout->array_count; i++)
    release(chunks->files[i].bytes);
  release(chunks->files);
  chunks->files = NULL;
}

/* Where an array's items lie in Rows. Only arrays of doubles have a stride above 1. */
typedef struct {
  void *start; /* NULL if the rows lack the array */
  size_t stride;
} Place;

static Place place_of(const Layout *layout, const Array *array, Rows rows) {
  const Problem *problem = &layout->manifest->problem;
  switch (array->kind) {
  case ARRAY_STATUS: return (Place){rows.status, 1};
  case ARRAY_REMARKS: return (Place){rows.remarks, 1};
  case ARRAY_PARAMETER:
    return (Place){rows.values ? rows.values + array->index : NULL, problem->varied_count};
  case ARRAY_OUTPUT:
    return (Place){rows.outputs ? rows.outputs + array->index : NULL, problem->output_count};
  case ARRAY_DISTRIBUTION: return (Place){rows.distributions, 1};
  default: return (Place){NULL, 1};
  }
}

static void copy_items(Place to, Place from, size_t count, size_t size) {
  if (to.stride == 1 && from.stride == 1) {
    memcpy(to.start, from.start, count * size);
    return;
  }
#pragma GCC unroll 4
  for (size_t i = 0; i < count; i++)
    ((double *)to.start)[i * to.stride] = ((const double *)from.start)[i * from.stride];
}

typedef enum { TO_FILES, TO_ROWS } Direction;

/* A strided copy asks for memory too slowly to keep it streaming. */
static void foresee(const double *rows, size_t count) {
  const size_t in_a_line = 8, most = 4096;
  for (size_t i = 0; rows && i < count && i < most; i += in_a_line) __builtin_prefetch(rows + i);
}

/* Copies `count` instances, which follow `skipped` others in the files. The arrays are interleaved
 * in the rows, so it takes a few instances at a time, which then stay in the cache. */
static void transpose(Chunks *chunks, Rows rows, size_t skipped, size_t count,
                      Direction direction) {
  const Layout *layout = chunks->layout;
  const Problem *problem = &layout->manifest->problem;
  size_t step = (size_t)(24000 / manifest_instance_bytes(layout->manifest)) + 1;
  for (size_t done = 0; done < count; done += step) {
    Rows part = rows_after(layout->manifest, rows, done);
    size_t taken = count - done < step ? count - done : step;
    foresee(part.values, taken * problem->varied_count);
    foresee(part.outputs, taken * problem->time_count * problem->output_count);
    for (size_t i = 0; i < layout->array_count; i++) {
      const Array *array = &layout->arrays[i];
      Place row = place_of(layout, array, part);
      if (!row.start) continue;
      Place file = {(char *)file_of(chunks, i)->bytes + bytes_of(array, skipped + done), 1};
      copy_items(direction == TO_ROWS ? row : file, direction == TO_ROWS ? file : row,
                 taken * array->items, array->item_size);
    }
  }
}

static void sum_bins(const DistributionShape *shape, const Marginal *marginal,
                     const double *volumes, double *sums, size_t count) {
  for (double *row = sums; row < sums + count; row += marginal->count) {
    /* A failed instance has no value even in a bin without classes. */
    for (size_t bin = 0; bin < marginal->count; bin++) row[bin] = isnan(*volumes) ? NAN : 0;
    for (size_t i = 0; i < shape->grid.class_count; i++) row[marginal->bin_of[i]] += *volumes++;
  }
}

/* Zarr wants whole chunks. */
static void pad(const Array *array, void *bytes, size_t count, size_t length) {
  for (size_t i = count * array->items; i < length * array->items; i++) {
    if (array->item_size == 1)
      ((uint8_t *)bytes)[i] = NOT_SOLVED;
    else
      ((double *)bytes)[i] = NAN;
  }
}

static bool write_chunk(Chunks *chunks, uint64_t chunk, Rows rows, size_t count, Error *error) {
  const Layout *layout = chunks->layout;
  const DistributionShape *shape = &layout->manifest->shape;
  size_t length = layout->manifest->chunk_length;
  uint64_t *receipt = allocate(receipt_size(layout), 1);
  receipt[0] = count;
  transpose(chunks, rows, 0, count, TO_FILES);
  bool ok = true;
  for (size_t i = 0; ok && i < layout->array_count; i++) {
    const Array *array = &layout->arrays[i];
    ChunkFile *file = file_of(chunks, i);
    file->held = 0;
    if (array->kind == ARRAY_MARGINAL)
      sum_bins(shape, &shape->marginals[array->index], rows.distributions, file->bytes,
               count * array->items);
    pad(array, file->bytes, count, length);
    receipt[1 + i] = XXH3_64bits(file->bytes, bytes_of(array, count));
    char *path = chunk_path(layout, array, chunk);
    ok = disk_write(path, file->bytes, bytes_of(array, length), error);
    release(path);
  }
  receipt[1 + layout->array_count] = receipt_checksum(layout, chunk, receipt);
  char *path = receipt_path(layout, chunk);
  ok = ok && disk_write(path, receipt, receipt_size(layout), error);
  release(path);
  release(receipt);
  return ok;
}

bool chunks_write(Chunks *chunks, uint64_t first, Rows rows, size_t count, Error *error) {
  const Manifest *manifest = chunks->layout->manifest;
  size_t length = manifest->chunk_length;
  bool ok = true;
  for (size_t done = 0; ok && done < count; done += length)
    ok = write_chunk(chunks, first + done / length, rows_after(manifest, rows, done),
                     count - done < length ? count - done : length, error);
  return ok;
}

/* NULL if it is missing or damaged. */
static uint64_t *read_receipt(const Layout *layout, uint64_t chunk) {
  size_t size = receipt_size(layout);
  uint64_t *receipt = allocate(size, 1);
  char *path = receipt_path(layout, chunk);
  bool ok = disk_read_start(path, size, receipt, size) &&
            receipt[1 + layout->array_count] == receipt_checksum(layout, chunk, receipt) &&
            receipt[0] <= manifest_instances_in(layout->manifest, chunk, chunk + 1);
  release(path);
  if (ok) return receipt;
  release(receipt);
  return NULL;
}

static size_t read_file(Chunks *chunks, uint64_t chunk, size_t index, const uint64_t *receipt) {
  const Layout *layout = chunks->layout;
  const Array *array = &layout->arrays[index];
  ChunkFile *file = file_of(chunks, index);
  size_t size = bytes_of(array, receipt[0]);
  char *path = chunk_path(layout, array, chunk);
  bool ok =
      disk_read_start(path, bytes_of(array, layout->manifest->chunk_length), file->bytes, size) &&
      XXH3_64bits(file->bytes, size) == receipt[1 + index];
  release(path);
  file->chunk = chunk;
  return file->held = ok ? receipt[0] : 0;
}

/* Brings the arrays that `rows` has, or all if it is NULL, into memory unless they are there. */
static size_t load(Chunks *chunks, uint64_t chunk, const Rows *rows) {
  const Layout *layout = chunks->layout;
  uint64_t *receipt = NULL;
  size_t held = layout->manifest->chunk_length;
  for (size_t i = 0; held && i < layout->array_count; i++) {
    if (rows && !place_of(layout, &layout->arrays[i], *rows).start) continue;
    const ChunkFile *file = file_of(chunks, i);
    if (file->held && file->chunk == chunk) {
      held = file->held;
      continue;
    }
    if (!receipt) receipt = read_receipt(layout, chunk);
    held = receipt ? read_file(chunks, chunk, i, receipt) : 0;
  }
  release(receipt);
  return held;
}

size_t chunks_read(Chunks *chunks, uint64_t chunk, Rows rows) {
  size_t held = load(chunks, chunk, &rows);
  transpose(chunks, rows, 0, held, TO_ROWS);
  return held;
}

size_t chunks_verify(Chunks *chunks, uint64_t chunk) { return load(chunks, chunk, NULL); }

bool chunks_has_receipt(const Chunks *chunks, uint64_t chunk) {
  char *path = receipt_path(chunks->layout, chunk);
  bool found = os_exists(path);
  release(path);
  return found;
}

bool chunks_discard(const Chunks *chunks, uint64_t chunk, Error *error) {
  char *path = receipt_path(chunks->layout, chunk);
  bool ok = os_remove_file(path) || errno == ENOENT ||
            fail_run(error, "cannot remove %s: %s", path, strerror(errno));
  release(path);
  return ok;
}

bool chunks_read_range(Chunks *chunks, uint64_t first, size_t count, Rows rows, Error *error) {
  const Manifest *manifest = chunks->layout->manifest;
  if (first + count > manifest->instances)
    return fail_run(error, "there is no instance %" PRIu64, first + count - 1);
  while (count > 0) {
    uint64_t chunk = first / manifest->chunk_length;
    size_t held = manifest_instances_in(manifest, chunk, chunk + 1);
    size_t skipped = first % manifest->chunk_length;
    size_t taken = held - skipped < count ? held - skipped : count;
    if (load(chunks, chunk, &rows) != held)
      return fail_run(error, "instances %" PRIu64 " to %" PRIu64 " are missing or damaged in %s",
                      first - skipped, first - skipped + held - 1, chunks->layout->root);
    transpose(chunks, rows, skipped, taken, TO_ROWS);
    rows = rows_after(manifest, rows, taken);
    first += taken;
    count -= taken;
  }
  return true;
}

bool chunks_pick(const Layout *layout, Picking picking, double *out, Error *error) {
  size_t length = layout->manifest->chunk_length, size = picking.items * sizeof *out;
  bool ok = true;
  for (size_t i = 0; ok && i < picking.count;) {
    uint64_t chunk = picking.instances[i] / length;
    char *path = chunk_path(layout, picking.array, chunk);
    int file = disk_open(path);
    for (; ok && i < picking.count && picking.instances[i] / length == chunk; i++) {
      size_t start =
          bytes_of(picking.array, picking.instances[i] % length) + picking.first_item * sizeof *out;
      ok = (file >= 0 &&
            os_read_at(file, start, out + i * picking.items, size) == (ptrdiff_t)size) ||
           fail_run(error, "cannot read %s", path);
    }
    if (file >= 0) os_close(file);
    release(path);
  }
  return ok;
}
