#include "base/memory.h"

#include "base/attempt.h"

#include <errno.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

typedef struct BlockHeader BlockHeader;
struct BlockHeader {
  alignas(max_align_t) Heap *heap; /* NULL outside any context */
  BlockHeader *previous, *next;
};

static _Thread_local Heap *selected;

void heap_open(Heap *heap) { *heap = (Heap){.lock = PTHREAD_MUTEX_INITIALIZER}; }

/* Any other block that is left is a leak, and stays for a leak checker to find. */
void heap_close(Heap *heap) {
  while (heap->ran_out && heap->first) release(heap->first + 1);
  pthread_mutex_destroy(&heap->lock);
}

Heap *heap_select(Heap *heap) {
  Heap *before = selected;
  selected = heap;
  return before;
}

static void link_block(BlockHeader *header, Heap *heap) {
  *header = (BlockHeader){.heap = heap};
  if (!heap) return;
  pthread_mutex_lock(&heap->lock);
  header->next = heap->first;
  if (header->next) header->next->previous = header;
  heap->first = header;
  pthread_mutex_unlock(&heap->lock);
}

static void unlink_block(const BlockHeader *header) {
  Heap *heap = header->heap;
  if (!heap) return;
  pthread_mutex_lock(&heap->lock);
  *(header->previous ? &header->previous->next : &heap->first) = header->next;
  if (header->next) header->next->previous = header->previous;
  pthread_mutex_unlock(&heap->lock);
}

void heap_note_loss(void) {
  if (selected) selected->ran_out = true;
}

void out_of_memory(double bytes) {
  Error cause = {.kind = ERROR_RUN, .message = "out of memory"};
  if (bytes > 0) error_set(&cause, ERROR_RUN, "out of memory (asked for %.3g MB)", bytes / 1e6);
  heap_note_loss();
  attempt_end(&cause);
}

void check_errno_for_memory(void) {
  if (errno == ENOMEM) out_of_memory(0);
}

static size_t bytes_with_header(size_t count, size_t size) {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes) ||
      __builtin_add_overflow(bytes, sizeof(BlockHeader), &bytes))
    out_of_memory((double)count * (double)size);
  return bytes;
}

void *allocate(size_t count, size_t size) {
  size_t bytes = bytes_with_header(count, size);
  BlockHeader *header = calloc(1, bytes);
  if (!header) out_of_memory((double)bytes);
  link_block(header, selected);
  return header + 1;
}

void *reallocate(void *block, size_t count, size_t size) {
  size_t bytes = bytes_with_header(count, size);
  BlockHeader *old = block ? (BlockHeader *)block - 1 : NULL;
  Heap *heap = old ? old->heap : selected;
  if (old) unlink_block(old);
  BlockHeader *header = realloc(old, bytes);
  if (header || old) link_block(header ? header : old, heap);
  if (!header) out_of_memory((double)bytes);
  return header + 1;
}

void release(void *block) {
  if (!block) return;
  BlockHeader *header = (BlockHeader *)block - 1;
  unlink_block(header);
  free(header);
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
  for (size_t i = 0; i < arena->count; i++) release(arena->blocks[i]);
  release(arena->blocks);
  *arena = (Arena){0};
}
