#include "store/regroup.h"

#include "base/attempt.h"
#include "base/files.h"
#include "store/chunks.h"
#include "store/zarr.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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
  DIR *listing = listing_open(from);
  if (!listing) return;
  IF_OUT_OF_MEMORY(listing_close, listing);
  for (struct dirent *entry = readdir(listing); entry; entry = readdir(listing)) {
    if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0) continue;
    char *source = format_string("%s/%s", from, entry->d_name);
    char *target = format_string("%s/%s", to, entry->d_name);
    if (rename(source, target) != 0) move_leftovers(source, target);
    release(source);
    release(target);
  }
  listing_close(listing);
  rmdir(from);
}

static bool replace(const char *root, const char *second, const Manifest *manifest, Error *error) {
  if (!zarr_remove(root, json_object_get(manifest->json, "arrays"), error)) return false;
  move_leftovers(root, second);
  return rename(second, root) == 0 ||
         fail_run(error, "cannot replace %s: %s", root, strerror(errno));
}

bool regroup_settle(const char *root, const Manifest *manifest, Error *error) {
  char *second = second_root(root);
  bool ok = manifest && zarr_chunk_length(second) == manifest->chunk_length
                ? replace(root, second, manifest, error)
                : zarr_remove(second, NULL, error);
  release(second);
  return ok;
}
