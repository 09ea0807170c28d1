/* Allocation that never returns NULL: without memory the program says so and exits with 1. */
#pragma once
#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* Zeroed; release with free(). */
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));
void *reallocate(void *block, size_t count, size_t size) __attribute__((returns_nonnull));
void *duplicate(const void *block, size_t count, size_t size) __attribute__((returns_nonnull));
char *duplicate_string(const char *string) __attribute__((returns_nonnull));

/* Makes room for one more item in an array of `count` items that only this function has grown. */
void *grow_array(void *items, size_t count, size_t size) __attribute__((returns_nonnull));
#define APPEND(items, count, ...)                                                                  \
  do {                                                                                             \
    (items) = grow_array(items, count, sizeof *(items));                                           \
    (items)[count] = (__VA_ARGS__);                                                                \
    (count)++;                                                                                     \
  } while (0)

/* Blocks with one lifetime. A zeroed Arena is empty. */
typedef struct {
  void **blocks;
  size_t count;
} Arena;

void *arena_allocate(Arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
char *arena_string(Arena *arena, const char *string);
/* Takes over a block from malloc, and returns it. */
void *arena_adopt(Arena *arena, void *block);
void arena_free(Arena *arena);
