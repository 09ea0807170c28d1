#pragma once
#include <stddef.h>

/* SHA-256, in lower-case hexadecimal. */
typedef struct {
  char hex[65];
} Hash;

Hash hash_bytes(const void *bytes, size_t count);
