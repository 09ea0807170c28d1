#include "base/files.h"

#include "base/attempt.h"
#include "base/limits.h"
#include "base/memory.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static bool within_limit(const char *path, double bytes, Error *error) {
  return limit_check(LIMIT_FILE_MB, bytes / 1e6, error) ||
         fail_input(error, "%s: %s", path, error->message);
}

static void close_file(void *file) { fclose(file); }

bool file_read(const char *path, Text *content, Error *error) {
  FILE *file = fopen(path, "rb");
  if (!file) check_errno_for_memory();
  if (!file) return fail_input(error, "cannot read %s: %s", path, strerror(errno));
  IF_OUT_OF_MEMORY(close_file, file);
  struct stat status;
  bool ok = fstat(fileno(file), &status) != 0 || within_limit(path, (double)status.st_size, error);
  char block[65536];
  /* Pipes and devices state no size, so the limit is also watched while reading. */
  for (size_t count = sizeof block, total = 0; ok && count == sizeof block;) {
    count = fread(block, 1, sizeof block, file);
    total += count;
    text_append_bytes(content, block, count);
    ok = within_limit(path, (double)total, error);
  }
  if (ok && ferror(file)) ok = fail_input(error, "cannot read %s: %s", path, strerror(errno));
  fclose(file);
  return ok;
}

bool file_write_atomic(const char *path, const void *bytes, size_t count, Error *error) {
  static atomic_uint serial;
  struct timespec now; /* processes on other hosts may share the folder and the process number */
  clock_gettime(CLOCK_REALTIME, &now);
  char *draft = format_string("%s.%lx-%x-%lx.part", path, (unsigned long)getpid(),
                              atomic_fetch_add(&serial, 1), (unsigned long)now.tv_nsec);
  FILE *file = fopen(draft, "wbx");
  if (!file) check_errno_for_memory();
  bool ok = file && (count == 0 || fwrite(bytes, 1, count, file) == count);
  if (file && fclose(file) != 0) ok = false;
  if (!ok || rename(draft, path) != 0) {
    ok = fail_run(error, "cannot write %s: %s", path, strerror(errno));
    if (file) unlink(draft);
  }
  release(draft);
  return ok;
}

bool folder_create(const char *path, Error *error) {
  char *part = duplicate_string(path);
  bool ok = true;
  for (size_t end = 1, length = strlen(path); ok && end <= length; end++) {
    if (path[end] != '/' && path[end] != '\0') continue;
    part[end] = '\0';
    int cause = mkdir(part, 0777) == 0 ? 0 : errno;
    struct stat status;
    if (cause && (stat(part, &status) != 0 || !S_ISDIR(status.st_mode)))
      ok = fail_run(error, "cannot create the folder %s: %s", part, strerror(cause));
    part[end] = path[end];
  }
  release(part);
  return ok;
}

DIR *listing_open(const char *folder) {
  DIR *listing = opendir(folder);
  if (!listing) check_errno_for_memory();
  return listing;
}

void listing_close(void *listing) { closedir(listing); }
