#include "base/hash.h"

#include <sha2.h>

Hash hash_bytes(const void *bytes, size_t count) {
  Hash hash;
  SHA256Data(bytes, count, hash.hex);
  return hash;
}
