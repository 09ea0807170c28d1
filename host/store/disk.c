#include "store/disk.h"

#include "base/files.h"
#include "base/memory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool disk_has(const char *folder, const char *name) {
  char *path = format_string("%s/%s", folder, name);
  struct stat status;
  bool found = lstat(path, &status) == 0;
  release(path);
  return found;
}

bool disk_read_start(const char *path, size_t size, void *bytes, size_t count) {
  int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (file < 0) return false;
  struct stat status;
  bool ok = fstat(file, &status) == 0 && S_ISREG(status.st_mode) && (size_t)status.st_size == size;
  for (size_t done = 0; ok && done < count;) {
    ssize_t got = read(file, (char *)bytes + done, count - done);
    if (got > 0) done += (size_t)got;
    ok = got > 0 || (got < 0 && errno == EINTR);
  }
  close(file);
  return ok;
}

bool disk_read(const char *folder, const char *name, size_t most, Text *content) {
  char *path = format_string("%s/%s", folder, name);
  struct stat status;
  bool ok = stat(path, &status) == 0 && (size_t)status.st_size <= most;
  if (ok) {
    size_t size = (size_t)status.st_size;
    *content = (Text){allocate(size + 1, 1), size, size + 1};
    ok = disk_read_start(path, size, content->data, size);
  }
  release(path);
  return ok;
}

static bool cannot_write(const Draft *draft, Error *error) {
  return fail_run(error, "cannot write %s: %s", draft->path, strerror(errno));
}

bool draft_open(Draft *draft, const char *path, Error *error) {
  draft->path = duplicate_string(path);
  draft->draft = format_string("%s.part", path);
  draft->descriptor =
      open(draft->draft, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0666);
  return draft->descriptor >= 0 || cannot_write(draft, error);
}

bool disk_append(int descriptor, const void *bytes, size_t count) {
  for (size_t done = 0; done < count;) {
    ssize_t written = write(descriptor, (const char *)bytes + done, count - done);
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) done += (size_t)written;
  }
  return true;
}

bool draft_append(Draft *draft, const void *bytes, size_t count, Error *error) {
  return disk_append(draft->descriptor, bytes, count) || cannot_write(draft, error);
}

bool draft_close(Draft *draft, bool keep, Error *error) {
  bool opened = draft->descriptor >= 0;
  bool closed = opened && close(draft->descriptor) == 0;
  if (keep && (!closed || rename(draft->draft, draft->path) != 0))
    keep = cannot_write(draft, error);
  if (opened && !keep) unlink(draft->draft);
  release(draft->path);
  release(draft->draft);
  return keep;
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
  int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file >= 0) {
    fdatasync(file);
    close(file);
  }
  release(path);
}

bool disk_remove_files(const char *folder, bool (*doomed)(const char *name, const void *context),
                       const void *context, Error *error) {
  DIR *listing = listing_open(folder);
  if (!listing)
    return errno == ENOENT || errno == ENOTDIR ||
           fail_run(error, "cannot list %s: %s", folder, strerror(errno));
  bool ok = true;
  for (struct dirent *entry = readdir(listing); ok && entry; entry = readdir(listing))
    if (doomed(entry->d_name, context) && unlinkat(dirfd(listing), entry->d_name, 0) != 0 &&
        errno != ENOENT && errno != EISDIR)
      ok = fail_run(error, "cannot remove %s/%s: %s", folder, entry->d_name, strerror(errno));
  listing_close(listing);
  return ok;
}
