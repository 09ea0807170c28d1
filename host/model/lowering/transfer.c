#include "model/lowering/transfer.h"

static Expr weighted_entries(Graph *graph, Transfer transfer) {
  const Pattern *pattern = transfer.pattern;
  if (expr_is_number(graph, transfer.gain, 1)) return transfer.entries;
  return expr_multiply(graph, transfer.entries,
                       expr_gather(graph, transfer.gain, pattern->column, pattern->count));
}

/* The places of either pattern, and for each the entry of each pattern there, or -1. */
static const Pattern *pattern_union(Arena *arena, const Pattern *const parts[2],
                                    int32_t *sources[2]) {
  size_t most = parts[0]->count + parts[1]->count, count = 0, taken[2] = {0};
  int32_t *row = arena_allocate(arena, 4 * most, sizeof *row), *column = row + most;
  sources[0] = column + most;
  sources[1] = sources[0] + most;
  for (size_t k = 0; k < 2 * most; k++) sources[0][k] = -1;
  size_t *end_of_row = allocate(parts[0]->rows, sizeof *end_of_row);
  for (int32_t j = 0; (size_t)j < parts[0]->columns; j++)
    for (size_t p = 0, first = count; p < 2; p++)
      for (; taken[p] < parts[p]->count && parts[p]->column[taken[p]] == j; taken[p]++) {
        int32_t i = parts[p]->row[taken[p]];
        if (end_of_row[i] <= first) {
          row[count] = i;
          column[count] = j;
          end_of_row[i] = ++count;
        }
        sources[p][end_of_row[i] - 1] = (int32_t)taken[p];
      }
  release(end_of_row);
  Pattern *pattern = arena_allocate(arena, 1, sizeof *pattern);
  *pattern = (Pattern){parts[0]->rows, parts[0]->columns, count, row, column};
  return pattern;
}

Transfer transfer_sum(Graph *graph, Transfer a, Transfer b) {
  if (!a.entries || !b.entries) return a.entries ? a : b;
  Transfer sum = {a.pattern, NO_EXPR, expr_number(graph, 1), expr_add(graph, a.loss, b.loss)};
  Expr parts[] = {weighted_entries(graph, a), weighted_entries(graph, b)};
  if (a.pattern != b.pattern) {
    int32_t *sources[2];
    sum.pattern = pattern_union(&graph->arena, (const Pattern *[]){a.pattern, b.pattern}, sources);
    for (size_t p = 0; p < 2; p++)
      parts[p] = expr_gather(graph, parts[p], sources[p], sum.pattern->count);
  }
  sum.entries = expr_add(graph, parts[0], parts[1]);
  return sum;
}
