#include "codegen/row_lists.h"

#include "base/text.h"

#include <stdlib.h>

typedef struct {
  int32_t block, offset; /* in the kernel's table, and among the cells */
} RowEntry;

typedef struct {
  const Convolution *shape;
  int32_t *items;
  size_t count;
  RowEntry *members; /* of the list being made */
  size_t member_count;
  double flops;
} RowLists;

static int by_block(const void *first, const void *second) {
  const RowEntry *a = first, *b = second;
  return a->block != b->block ? a->block - b->block : a->offset - b->offset;
}

static void add_member(RowLists *lists, size_t a, size_t b, size_t listed) {
  const Convolution *shape = lists->shape;
  int32_t block = shape->first_kind[a] * (int32_t)shape->kinds + shape->first_kind[b];
  lists->members[lists->member_count++] = (RowEntry){block, (int32_t)(listed * shape->counts[2])};
}

static void finish_list(RowLists *lists, size_t row, size_t which) {
  double joining = (double)convolution_room(lists->shape, 2, 0), tile = joining * (joining + 1);
  const RowEntry *members = lists->members;
  qsort(lists->members, lists->member_count, sizeof *members, by_block);
  size_t head = lists->count, size = 0;
  lists->items[ROW_ENTRY * row + which] = (int32_t)head;
  APPEND(lists->items, lists->count, 0);
  for (size_t i = 0; i < lists->member_count; i++) {
    if (!i || members[i].block != members[i - 1].block) {
      APPEND(lists->items, lists->count, members[i].block);
      size = lists->count;
      APPEND(lists->items, lists->count, 0);
      lists->flops += tile;
    }
    lists->items[size]++;
    APPEND(lists->items, lists->count, members[i].offset);
    lists->flops += which == PARTNERS ? joining : tile;
  }
  lists->items[head] = (int32_t)(lists->count - head - 1);
  lists->member_count = 0;
}

static void list_births(RowLists *lists, size_t row, size_t which) {
  const Convolution *shape = lists->shape;
  const int32_t *kind = shape->first_kind;
  size_t across = shape->counts[1], both = row - shape->shifts[0] * across - shape->shifts[1];
  for (size_t i = 0; i + shape->shifts[0] <= row / across; i++)
    for (size_t j = 0; j + shape->shifts[1] <= row % across; j++) {
      size_t a = i * across + j, b = both - a;
      bool in_order = kind[a] != kind[b] ? kind[a] < kind[b] : a < b;
      if (which == LIKE_PAIRS ? a == b : in_order) add_member(lists, a, b, a);
      lists->items[ROW_ENTRY * row + PAIR_SUM] = (int32_t)(both * shape->counts[2]);
    }
  finish_list(lists, row, which);
}

static void list_partners(RowLists *lists, size_t row) {
  size_t across = lists->shape->counts[1];
  for (size_t i = 0; i < convolution_room(lists->shape, 0, row / across); i++)
    for (size_t j = 0; j < convolution_room(lists->shape, 1, row % across); j++)
      add_member(lists, row, i * across + j, i * across + j);
  finish_list(lists, row, PARTNERS);
}

const MatrixLayout *convolution_layout(const Convolution *shape, Arena *arena) {
  size_t rows = convolution_rows(shape), length = shape->counts[2];
  RowLists lists = {shape, .members = allocate(rows, sizeof(RowEntry))};
  for (size_t i = 0; i < ROW_ENTRY * rows; i++) APPEND(lists.items, lists.count, -1);
  for (size_t row = 0; row < rows; row++) {
    list_births(&lists, row, LIKE_PAIRS);
    list_births(&lists, row, UNLIKE_PAIRS);
    list_partners(&lists, row);
  }
  release(lists.members);
  char *defines = format_string(
      "#define ROW_COUNT %zu\n#define ROW_LENGTH %zu\n#define JOINING %zu\n#define KINDS %zu\n",
      rows, length, convolution_room(shape, 2, 0), shape->kinds);
  MatrixLayout *layout = arena_allocate(arena, 1, sizeof *layout);
  *layout = (MatrixLayout){LAYOUT_CONVOLUTION,
                           rows * length,
                           rows * length,
                           arena_adopt(arena, lists.items),
                           lists.count,
                           .flops = lists.flops,
                           .defines = arena_adopt(arena, defines)};
  return layout;
}
