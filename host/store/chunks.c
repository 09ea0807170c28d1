#include "store/chunks.h"

#include "store/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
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

static void *room_for(Chunks *chunks, size_t size) {
  if (size > chunks->file_size) {
    free(chunks->file);
    chunks->file = allocate(size, 1);
    chunks->file_size = size;
  }
  return chunks->file;
}

void chunks_close(Chunks *chunks) {
  free(chunks->file);
  rows_free(&chunks->kept);
  *chunks = (Chunks){.layout = chunks->layout};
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

/* The file's content: the rows' own memory where that will do. Zarr wants whole chunks. */
static const void *gather(Chunks *chunks, const Array *array, Place place, size_t count) {
  size_t length = chunks->layout->manifest->chunk_length;
  if (place.stride == 1 && count == length) return place.start;
  void *file = room_for(chunks, bytes_of(array, length));
  size_t used = count * array->items, all = length * array->items;
  if (array->item_size == 1) {
    memset(mempcpy(file, place.start, used), NOT_SOLVED, all - used);
    return file;
  }
  double *to = file;
  const double *from = place.start;
  for (size_t i = 0; i < used; i++) to[i] = from[i * place.stride];
  for (size_t i = used; i < all; i++) to[i] = NAN;
  return file;
}

/* The file of a marginal, which is summed from the distributions. */
static const void *sum_bins(Chunks *chunks, const Array *array, const double *volumes,
                            size_t count) {
  const Manifest *manifest = chunks->layout->manifest;
  const Marginal *marginal = &manifest->shape.marginals[array->index];
  size_t used = count * array->items, all = manifest->chunk_length * array->items;
  double *sums = room_for(chunks, all * sizeof *sums);
  for (size_t i = 0; i < all; i++) sums[i] = i < used ? 0 : NAN;
  for (double *row = sums; row < sums + used; row += marginal->count) {
    if (isnan(*volumes)) /* a failed instance has no value even in a bin without classes */
      for (size_t bin = 0; bin < marginal->count; bin++) row[bin] = NAN;
    for (size_t i = 0; i < manifest->shape.class_count; i++) row[marginal->bin_of[i]] += *volumes++;
  }
  return sums;
}

static void scatter(const double *from, Place place, size_t items) {
  double *to = place.start;
  for (size_t i = 0; i < items; i++) to[i * place.stride] = from[i];
}

static bool write_chunk(Chunks *chunks, uint64_t chunk, Rows rows, size_t count, Error *error) {
  const Layout *layout = chunks->layout;
  uint64_t *receipt = allocate(receipt_size(layout), 1);
  receipt[0] = count;
  bool ok = true;
  for (size_t i = 0; ok && i < layout->array_count; i++) {
    const Array *array = &layout->arrays[i];
    const void *bytes = array->kind == ARRAY_MARGINAL
                            ? sum_bins(chunks, array, rows.distributions, count)
                            : gather(chunks, array, place_of(layout, array, rows), count);
    receipt[1 + i] = XXH3_64bits(bytes, bytes_of(array, count));
    char *path = chunk_path(layout, array, chunk);
    ok = disk_write(path, bytes, bytes_of(array, layout->manifest->chunk_length), error);
    free(path);
  }
  receipt[1 + layout->array_count] = receipt_checksum(layout, chunk, receipt);
  char *path = receipt_path(layout, chunk);
  ok = ok && disk_write(path, receipt, receipt_size(layout), error);
  free(path);
  free(receipt);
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
  free(path);
  if (ok) return receipt;
  free(receipt);
  return NULL;
}

static bool read_array(Chunks *chunks, uint64_t chunk, size_t index, const uint64_t *receipt,
                       Place place) {
  const Layout *layout = chunks->layout;
  const Array *array = &layout->arrays[index];
  size_t count = receipt[0], size = bytes_of(array, count);
  bool direct = place.start && place.stride == 1;
  void *bytes = direct ? place.start : room_for(chunks, size);
  char *path = chunk_path(layout, array, chunk);
  bool ok = disk_read_start(path, bytes_of(array, layout->manifest->chunk_length), bytes, size) &&
            XXH3_64bits(bytes, size) == receipt[1 + index];
  free(path);
  if (ok && place.start && !direct) scatter(bytes, place, count * array->items);
  return ok;
}

static size_t read_arrays(Chunks *chunks, uint64_t chunk, Rows rows, bool every_array) {
  const Layout *layout = chunks->layout;
  uint64_t *receipt = read_receipt(layout, chunk);
  size_t count = receipt ? receipt[0] : 0;
  for (size_t i = 0; count && i < layout->array_count; i++) {
    Place place = place_of(layout, &layout->arrays[i], rows);
    if ((place.start || every_array) && !read_array(chunks, chunk, i, receipt, place)) count = 0;
  }
  free(receipt);
  return count;
}

size_t chunks_read(Chunks *chunks, uint64_t chunk, Rows rows) {
  return read_arrays(chunks, chunk, rows, false);
}

size_t chunks_verify(Chunks *chunks, uint64_t chunk) {
  return read_arrays(chunks, chunk, (Rows){0}, true);
}

bool chunks_has_receipt(const Chunks *chunks, uint64_t chunk) {
  char *path = receipt_path(chunks->layout, chunk);
  bool found = access(path, F_OK) == 0;
  free(path);
  return found;
}

bool chunks_discard(const Chunks *chunks, uint64_t chunk, Error *error) {
  char *path = receipt_path(chunks->layout, chunk);
  bool ok = unlink(path) == 0 || errno == ENOENT ||
            fail_run(error, "cannot remove %s: %s", path, strerror(errno));
  free(path);
  return ok;
}

static bool read_whole(Chunks *chunks, uint64_t chunk, Rows rows, Error *error) {
  const Manifest *manifest = chunks->layout->manifest;
  uint64_t first = chunk * manifest->chunk_length;
  uint64_t count = manifest_instances_in(manifest, chunk, chunk + 1);
  return (count && chunks_read(chunks, chunk, rows) == count) ||
         fail_run(error, "instances %" PRIu64 " to %" PRIu64 " are missing or damaged in %s", first,
                  first + count - 1, chunks->layout->root);
}

static bool keep_chunk(Chunks *chunks, uint64_t chunk, bool with_distributions, Error *error) {
  const Manifest *manifest = chunks->layout->manifest;
  if (!chunks->kept.status || (with_distributions && !chunks->kept.distributions)) {
    rows_free(&chunks->kept);
    chunks->kept = rows_allocate(manifest, manifest->chunk_length, with_distributions);
    chunks->has_kept = false;
  }
  if (chunks->has_kept && chunks->kept_chunk == chunk) return true;
  chunks->kept_chunk = chunk;
  chunks->has_kept = read_whole(chunks, chunk, chunks->kept, error);
  return chunks->has_kept;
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
    if (taken == held) {
      if (!read_whole(chunks, chunk, rows, error)) return false;
    } else {
      if (!keep_chunk(chunks, chunk, rows.distributions != NULL, error)) return false;
      rows_copy(manifest, rows, rows_after(manifest, chunks->kept, skipped), taken);
    }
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
    int file = open(path, O_RDONLY | O_CLOEXEC);
    for (; ok && i < picking.count && picking.instances[i] / length == chunk; i++) {
      size_t start =
          bytes_of(picking.array, picking.instances[i] % length) + picking.first_item * sizeof *out;
      ok = (file >= 0 &&
            pread(file, out + i * picking.items, size, (off_t)start) == (ssize_t)size) ||
           fail_run(error, "cannot read %s", path);
    }
    if (file >= 0) close(file);
    free(path);
  }
  return ok;
}
