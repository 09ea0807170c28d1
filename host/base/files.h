#pragma once
#include "base/text.h"

#include <stdint.h>

/* Appends a whole file to `content`, within the limit on input files. Failure is an input error. */
bool file_read(const char *path, Text *content, Error *error);

/* A file that appears whole or not at all. Its draft is always `<path>.part`, so that the next
 * attempt replaces what a killed run left; the caller must be the only writer. */
typedef struct {
  char *path, *draft;
  int descriptor;
} Draft;

/* After draft_open, failed or not, call draft_close, which discards the draft unless `keep`. */
bool draft_open(Draft *draft, const char *path, Error *error);
bool draft_append(Draft *draft, const void *bytes, size_t count, Error *error);
/* Several threads may write at once, each to its own place. */
bool draft_write_at(const Draft *draft, uint64_t offset, const void *bytes, size_t count,
                    Error *error);
bool draft_close(Draft *draft, bool keep, Error *error);

/* Through a draft named `<path>.<unique>.part`, so there may be several writers. */
bool file_write_atomic(const char *path, const void *bytes, size_t count, Error *error);

/* What follows the last slash. */
const char *path_last_name(const char *path);

/* Like `mkdir -p`. */
bool folder_create(const char *path, Error *error);
