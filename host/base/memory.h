/* Allocation that never returns NULL. Without memory, the innermost attempt() ends with an error,
 * and the blocks that its callees held are given back when their context is closed. */
#pragma once
#include "base/error.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* Zeroed. */
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));
void *reallocate(void *block, size_t count, size_t size) __attribute__((returns_nonnull));
void *duplicate(const void *block, size_t count, size_t size) __attribute__((returns_nonnull));
char *duplicate_string(const char *string) __attribute__((returns_nonnull));
/* For these blocks and NULL only; the C library's free() does not know them. */
void release(void *block);

/* Ends the innermost attempt. For a library that reports a failed allocation, too. */
_Noreturn void out_of_memory(double bytes);
/* The same if errno is ENOMEM, after a call to the C library that failed. */
void check_errno_for_memory(void);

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
/* Takes over a block, and returns it. */
void *arena_adopt(Arena *arena, void *block);
void arena_free(Arena *arena);

/* The blocks of one context. */
typedef struct {
  pthread_mutex_t lock;
  struct BlockHeader *first;
  atomic_bool ran_out; /* so some blocks may have lost their owner */
} Heap;

void heap_open(Heap *heap);
void heap_close(Heap *heap);
/* The heap that this thread allocates from; returns the one before. */
Heap *heap_select(Heap *heap);
/* Says that this thread is about to lose track of blocks. */
void heap_note_loss(void);
