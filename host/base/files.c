#include "base/files.h"

#include "base/attempt.h"
#include "base/limits.h"
#include "base/memory.h"
#include "base/os.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static bool within_limit(const char *path, double bytes, Error *error) {
  return limit_check(LIMIT_FILE_MB, bytes / 1e6, error) ||
         fail_input(error, "%s: %s", path, error->message);
}

static void close_file(void *file) { fclose(file); }

bool file_read(const char *path, Text *content, Error *error) {
  FILE *file = os_stream_of_file(path);
  if (!file) check_errno_for_memory();
  if (!file) return fail_input(error, "cannot read %s: %s", path, strerror(errno));
  IF_OUT_OF_MEMORY(close_file, file);
  bool ok = within_limit(path, (double)os_status(path).size, error);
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

static bool cannot_write(const Draft *draft, Error *error) {
  return fail_run(error, "cannot write %s: %s", draft->path, strerror(errno));
}

static bool open_draft_as(Draft *draft, const char *path, const char *infix, int mode,
                          Error *error) {
  draft->path = duplicate_string(path);
  draft->draft = format_string("%s%s.part", path, infix);
  draft->descriptor = os_open(draft->draft, OS_WRITE | OS_CREATE | OS_NO_LINK | mode);
  return draft->descriptor >= 0 || cannot_write(draft, error);
}

bool draft_open(Draft *draft, const char *path, Error *error) {
  return open_draft_as(draft, path, "", OS_TRUNCATE, error);
}

bool draft_append(Draft *draft, const void *bytes, size_t count, Error *error) {
  return os_write(draft->descriptor, bytes, count) || cannot_write(draft, error);
}

bool draft_write_at(const Draft *draft, uint64_t offset, const void *bytes, size_t count,
                    Error *error) {
  return os_write_at(draft->descriptor, offset, bytes, count) || cannot_write(draft, error);
}

bool draft_close(Draft *draft, bool keep, Error *error) {
  bool opened = draft->descriptor >= 0;
  bool closed = opened && os_close(draft->descriptor);
  if (keep && (!closed || !os_rename(draft->draft, draft->path))) keep = cannot_write(draft, error);
  if (opened && !keep) os_remove_file(draft->draft);
  release(draft->path);
  release(draft->draft);
  return keep;
}

bool file_write_atomic(const char *path, const void *bytes, size_t count, Error *error) {
  static atomic_uint serial;
  /* Processes on other hosts may share the folder and the process number. */
  struct timespec now = os_calendar_time();
  char unique[64];
  snprintf(unique, sizeof unique, ".%lx-%x-%lx", os_process_id(), atomic_fetch_add(&serial, 1),
           (unsigned long)now.tv_nsec);
  Draft draft;
  bool ok = open_draft_as(&draft, path, unique, OS_EXCLUSIVE, error) &&
            draft_append(&draft, bytes, count, error);
  return draft_close(&draft, ok, error);
}

const char *path_last_name(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? slash + 1 : path;
}

bool folder_create(const char *path, Error *error) {
  char *part = duplicate_string(path);
  bool ok = true;
  for (size_t end = 1, length = strlen(path); ok && end <= length; end++) {
    if (path[end] != '/' && path[end] != '\0') continue;
    part[end] = '\0';
    int cause = os_create_folder(part) ? 0 : errno;
    if (cause && os_status(part).kind != OS_FOLDER)
      ok = fail_run(error, "cannot create the folder %s: %s", part, strerror(cause));
    part[end] = path[end];
  }
  release(part);
  return ok;
}
