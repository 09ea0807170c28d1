/* The store's file operations. Paths are a folder and a name in it. */
#pragma once
#include "base/files.h"

/* Whether anything has that name, a dangling link included. */
bool disk_has(const char *folder, const char *name);

/* Reads a regular file of at most `most` bytes, or returns false. */
bool disk_read(const char *folder, const char *name, size_t most, Text *content);

/* Opens a file to read, or returns -1. It also finds one that another host has only just written.
 */
int disk_open(const char *path);

/* Reads the first `count` bytes of a regular file that must have exactly `size`. */
bool disk_read_start(const char *path, size_t size, void *bytes, size_t count);

/* Through a Draft, so the caller must be the only writer. */
bool disk_write(const char *path, const void *bytes, size_t count, Error *error);

/* Leaves the file alone if it already has this content. */
bool disk_update(const char *folder, const char *name, const Text *content, Error *error);

/* Waits until the file would survive a power cut, where the file system can say. */
void disk_flush(const char *folder, const char *name);

/* Removes the files in the folder whose names `doomed` accepts. */
bool disk_remove_files(const char *folder, bool (*doomed)(const char *name, const void *context),
                       const void *context, Error *error);
