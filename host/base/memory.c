#include "base/memory.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *or_exit(void *block, size_t count, size_t size) {
  if (block) return block;
  fprintf(stderr, "pbsweep: out of memory (asked for %.3g MB)\n",
          (double)count * (double)size / 1e6);
  _Exit(1);
}

void *allocate(size_t count, size_t size) {
  return or_exit(calloc(count ? count : 1, size ? size : 1), count, size);
}

void *reallocate(void *block, size_t count, size_t size) {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes)) return or_exit(NULL, count, size);
  return or_exit(realloc(block, bytes ? bytes : 1), count, size);
}

void *duplicate(const void *block, size_t count, size_t size) {
  void *copy = allocate(count, size);
  if (count) memcpy(copy, block, count * size);
  return copy;
}

char *duplicate_string(const char *string) { return duplicate(string, strlen(string) + 1, 1); }

void *grow_array(void *items, size_t count, size_t size) {
  /* The capacity is the next power of two, so it need not be stored. */
  if (items && (count & (count - 1))) return items;
  return reallocate(items, count ? 2 * count : 1, size);
}

void *arena_adopt(Arena *arena, void *block) {
  APPEND(arena->blocks, arena->count, block);
  return block;
}

void *arena_allocate(Arena *arena, size_t count, size_t size) {
  return arena_adopt(arena, allocate(count, size));
}

char *arena_string(Arena *arena, const char *string) {
  return arena_adopt(arena, duplicate_string(string));
}

void arena_free(Arena *arena) {
  for (size_t i = 0; i < arena->count; i++) free(arena->blocks[i]);
  free(arena->blocks);
  *arena = (Arena){0};
}
