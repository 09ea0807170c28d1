/* Files of the cache, which begin with the hash of the rest: drivers crash on damaged input. */
#pragma once
#include "base/text.h"

/* False if the file is missing or damaged. Free `content`, which starts empty, in either case. */
bool sealed_read(const char *path, Text *content);

/* A failure goes unreported: it only costs time later. */
void sealed_write(const char *path, const void *bytes, size_t count);
