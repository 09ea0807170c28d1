/* Files built into the program: kernels/, scripts/pbsweep/ and the assets/ folders of host/. */
#pragma once
#include <stddef.h>

typedef struct {
  const char *path; /* from the project's root, such as "kernels/lanes.cl" */
  const char *data; /* NUL-terminated */
  size_t size;
} EmbeddedFile;

/* Sorted by path; ends with a NULL path. */
extern const EmbeddedFile embedded_files[];

/* NULL if there is no such file. */
const EmbeddedFile *embedded_find(const char *path);
