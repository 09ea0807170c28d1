/* The store's file operations. Paths are a folder and a name in it. */
#pragma once
#include "base/text.h"

/* Whether anything has that name, a dangling link included. */
bool disk_has(const char *folder, const char *name);

/* Reads a regular file of at most `most` bytes, or returns false. */
bool disk_read(const char *folder, const char *name, size_t most, Text *content);

/* Reads the first `count` bytes of a regular file that must have exactly `size`. */
bool disk_read_start(const char *path, size_t size, void *bytes, size_t count);

/* Writes it all, or returns false with errno set. */
bool disk_append(int descriptor, const void *bytes, size_t count);

/* A file that appears whole or not at all. Its draft is always `<path>.part`, so that the next
 * attempt replaces what a killed run left; the caller must be the only writer. */
typedef struct {
  char *path, *draft;
  int descriptor;
} Draft;

/* After draft_open, failed or not, call draft_close, which discards the draft unless `keep`. */
bool draft_open(Draft *draft, const char *path, Error *error);
bool draft_append(Draft *draft, const void *bytes, size_t count, Error *error);
bool draft_close(Draft *draft, bool keep, Error *error);

bool disk_write(const char *path, const void *bytes, size_t count, Error *error);

/* Leaves the file alone if it already has this content. */
bool disk_update(const char *folder, const char *name, const Text *content, Error *error);

/* Waits until the file would survive a power cut, where the file system can say. */
void disk_flush(const char *folder, const char *name);

/* Removes the files in the folder whose names `doomed` accepts. */
bool disk_remove_files(const char *folder, bool (*doomed)(const char *name, const void *context),
                       const void *context, Error *error);
