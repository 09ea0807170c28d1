#include "store/disk.h"

#include "base/memory.h"
#include "base/os.h"

#include <errno.h>
#include <string.h>

bool disk_has(const char *folder, const char *name) {
  char *path = format_string("%s/%s", folder, name);
  bool found = os_link_status(path).kind != OS_MISSING;
  release(path);
  return found;
}

/* NFS remembers for up to a minute that a name was missing, unless it sees that the folder has
 * changed. Opening the folder makes it ask the server. */
int disk_open(const char *path) {
  int file = os_open(path, OS_READ | OS_NO_WAIT);
  if (file >= 0 || errno != ENOENT) return file;
  char *name = format_string("%.*s.", (int)(path_last_name(path) - path), path);
  int folder = os_open(name, OS_READ | OS_NO_WAIT);
  release(name);
  if (folder < 0) return -1;
  os_close(folder);
  return os_open(path, OS_READ | OS_NO_WAIT);
}

bool disk_read_start(const char *path, size_t size, void *bytes, size_t count) {
  int file = disk_open(path);
  if (file < 0) return false;
  OsStatus status = os_file_status(file);
  bool ok = status.kind == OS_REGULAR_FILE && status.size == size &&
            os_read_at(file, 0, bytes, count) == (ptrdiff_t)count;
  os_close(file);
  return ok;
}

bool disk_read(const char *folder, const char *name, size_t most, Text *content) {
  char *path = format_string("%s/%s", folder, name);
  OsStatus status = os_status(path);
  bool ok = status.kind != OS_MISSING && status.size <= most;
  if (ok) {
    size_t size = (size_t)status.size;
    *content = (Text){allocate(size + 1, 1), size, size + 1};
    ok = disk_read_start(path, size, content->data, size);
  }
  release(path);
  return ok;
}

bool disk_write(const char *path, const void *bytes, size_t count, Error *error) {
  Draft draft;
  bool ok = draft_open(&draft, path, error) && draft_append(&draft, bytes, count, error);
  return draft_close(&draft, ok, error);
}

bool disk_update(const char *folder, const char *name, const Text *content, Error *error) {
  Text present = {0};
  bool same = disk_read(folder, name, content->length, &present) &&
              present.length == content->length &&
              memcmp(present.data, text_string(content), content->length) == 0;
  text_free(&present);
  char *path = format_string("%s/%s", folder, name);
  bool ok = same || disk_write(path, content->data, content->length, error);
  release(path);
  return ok;
}

void disk_flush(const char *folder, const char *name) {
  char *path = format_string("%s/%s", folder, name);
  int file = os_open(path, OS_READ);
  if (file >= 0) {
    os_flush(file);
    os_close(file);
  }
  release(path);
}

bool disk_remove_files(const char *folder, bool (*doomed)(const char *name, const void *context),
                       const void *context, Error *error) {
  OsListing *listing = os_listing_open(folder);
  if (!listing)
    return errno == ENOENT || errno == ENOTDIR ||
           fail_run(error, "cannot list %s: %s", folder, strerror(errno));
  bool ok = true;
  for (const char *name = os_listing_next(listing); ok && name; name = os_listing_next(listing))
    if (doomed(name, context) && !os_listing_remove_file(listing, name) && errno != ENOENT &&
        errno != EISDIR)
      ok = fail_run(error, "cannot remove %s/%s: %s", folder, name, strerror(errno));
  os_listing_close(listing);
  return ok;
}
