#include "store/regroup.h"

#include "base/attempt.h"
#include "base/files.h"
#include "base/os.h"
#include "store/chunks.h"
#include "store/zarr.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static char *second_root(const char *root) { return format_string("%s.part", root); }

static bool copy_chunks(const Layout *stored, const Layout *second, Error *error) {
  size_t length = second->manifest->chunk_length;
  uint64_t instances = stored->manifest->instances;
  Chunks from = {.layout = stored}, to = {.layout = second};
  Rows rows = rows_allocate(second->manifest, length, true);
  bool ok = true;
  for (uint64_t first = 0; ok && first < instances; first += length) {
    size_t count = instances - first < length ? instances - first : length;
    ok = chunks_read_range(&from, first, count, rows, error) &&
         chunks_write(&to, first / length, rows, count, error);
  }
  rows_free(&rows);
  chunks_close(&from);
  chunks_close(&to);
  return ok;
}

bool regroup_copy(const Layout *stored, const Manifest *extended) {
  char *root = second_root(stored->root);
  Layout *second = layout_create(extended, root);
  Error ignored;
  bool ok = zarr_describe(second, &ignored) && copy_chunks(stored, second, &ignored);
  if (!ok) zarr_remove(root, NULL, &ignored);
  layout_free(second);
  release(root);
  return ok;
}

/* Carries over what the user added to the old store, which would keep it from being replaced. */
static void move_leftovers(const char *from, const char *to) {
  OsListing *listing = os_listing_open(from);
  if (!listing) return;
  IF_OUT_OF_MEMORY(os_listing_close, listing);
  for (const char *name = os_listing_next(listing); name; name = os_listing_next(listing)) {
    char *source = format_string("%s/%s", from, name);
    char *target = format_string("%s/%s", to, name);
    if (!os_rename(source, target)) move_leftovers(source, target);
    release(source);
    release(target);
  }
  os_listing_close(listing);
  os_remove_empty_folder(from);
}

static bool replace(const char *root, const char *second, const Manifest *manifest, Error *error) {
  if (!zarr_remove(root, json_object_get(manifest->json, "arrays"), error)) return false;
  move_leftovers(root, second);
  return os_rename(second, root) || fail_run(error, "cannot replace %s: %s", root, strerror(errno));
}

bool regroup_settle(const char *root, const Manifest *manifest, Error *error) {
  char *second = second_root(root);
  bool ok = manifest && zarr_chunk_length(second) == manifest->chunk_length
                ? replace(root, second, manifest, error)
                : zarr_remove(second, NULL, error);
  release(second);
  return ok;
}
