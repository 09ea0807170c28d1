#include "device/sealed.h"

#include "base/files.h"
#include "base/hash.h"

#include <string.h>

enum { SEAL_LENGTH = sizeof(Hash) - 1 };

bool sealed_read(const char *path, Text *content) {
  Text file = {0};
  bool sound = file_read(path, &file, &(Error){0}) && file.length >= SEAL_LENGTH;
  if (sound) {
    text_append_bytes(content, file.data + SEAL_LENGTH, file.length - SEAL_LENGTH);
    sound = memcmp(hash_bytes(content->data, content->length).hex, file.data, SEAL_LENGTH) == 0;
  }
  text_free(&file);
  return sound;
}

void sealed_write(const char *path, const void *bytes, size_t count) {
  Text file = {0};
  text_append(&file, hash_bytes(bytes, count).hex);
  text_append_bytes(&file, bytes, count);
  file_write_atomic(path, file.data, file.length, &(Error){0});
  text_free(&file);
}
