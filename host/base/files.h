#pragma once
#include "base/text.h"

#include <dirent.h>

/* Appends a whole file to `content`, within the limit on input files. Failure is an input error. */
bool file_read(const char *path, Text *content, Error *error);

/* Readers see the old file or the new one, never a part. The draft is `<path>.<unique>.part`. */
bool file_write_atomic(const char *path, const void *bytes, size_t count, Error *error);

/* Like `mkdir -p`. */
bool folder_create(const char *path, Error *error);

/* NULL, with errno set, if it cannot be listed. Closing has the form that IF_OUT_OF_MEMORY takes.
 */
DIR *listing_open(const char *folder);
void listing_close(void *listing);
