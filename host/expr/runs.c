#include "expr/runs.h"

#include "expr/walk.h"

#include <string.h>

/* Below this mean length, a loop over single entries is as fast. */
enum { SHORTEST_MEAN_RUN = 3 };

/* Spelled out, since a compiler may not reorder a sum to make vector code of it. */
typedef double TwoDoubles __attribute__((vector_size(2 * sizeof(double))));

static inline TwoDoubles two_at(const double *items) {
  TwoDoubles both;
  memcpy(&both, items, sizeof both);
  return both;
}

static inline __attribute__((always_inline)) double dot(const double *a, const double *b,
                                                        size_t count) {
  TwoDoubles first = {0}, second = {0};
  size_t i = 0;
  if (count >= 8) {
    TwoDoubles third = {0}, fourth = {0};
    for (; i + 8 <= count; i += 8) {
      first += two_at(a + i) * two_at(b + i);
      second += two_at(a + i + 2) * two_at(b + i + 2);
      third += two_at(a + i + 4) * two_at(b + i + 4);
      fourth += two_at(a + i + 6) * two_at(b + i + 6);
    }
    first += third;
    second += fourth;
  }
  if (count & 4) {
    first += two_at(a + i) * two_at(b + i);
    second += two_at(a + i + 2) * two_at(b + i + 2);
    i += 4;
  }
  if (count & 2) first += two_at(a + i) * two_at(b + i);
  first += second;
  double total = first[0] + first[1];
  return count & 1 ? total + a[count - 1] * b[count - 1] : total;
}

static inline void add_multiple(double *restrict out, const double *entries, double factor,
                                size_t count) {
#pragma GCC unroll 2
  for (size_t i = 0; i < count; i++) out[i] += entries[i] * factor;
}

static void sum_in_parts(const Instruction *self) {
  const double *items = self->in[0].items;
  size_t i = 0, count = self->in[0].count;
  TwoDoubles first = {0}, second = {0};
  for (; i + 4 <= count; i += 4) {
    first += two_at(items + i);
    second += two_at(items + i + 2);
  }
  first += second;
  double total = first[0] + first[1];
  for (; i < count; i++) total += items[i];
  *self->out = total;
}

static void largest_in_parts(const Instruction *self) {
  const double *items = self->in[0].items;
  size_t i = 0, count = self->in[0].count;
  double most[4] = {0};
  for (; i + 4 <= count; i += 4)
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++) most[k] = items[i + k] > most[k] ? items[i + k] : most[k];
  double result = 0;
  for (; i < count; i++) result = items[i] > result ? items[i] : result;
  for (size_t k = 0; k < 4; k++) result = most[k] > result ? most[k] : result;
  *self->out = result;
}

static void pairs_by_rows(const Instruction *self) {
  const double *matrix = self->in[0].items, *x = self->in[1].items;
  size_t n = self->in[1].count;
  for (size_t i = 0; i < n; i++) {
    const double *row = matrix + i * n;
    double lower = dot(row, x, i);
    self->out[i] = x[i] * (lower + matrix[n * n + i] * x[i]);
    self->out[n + i] = x[i] * (lower + dot(row + i, x + i, n - i));
  }
}

static void multiply_by_rows(const Instruction *self) {
  const double *entries = self->in[0].items, *x = self->in[1].items;
  memset(self->out, 0, self->count * sizeof(double));
  for (const EntryRun *run = self->runs, *end = run + self->run_count; run < end; run++)
    self->out[run->row] += dot(entries + run->entry, x + run->column, (size_t)run->length);
}

static void multiply_by_columns(const Instruction *self) {
  const double *entries = self->in[0].items, *x = self->in[1].items;
  memset(self->out, 0, self->count * sizeof(double));
  for (const EntryRun *run = self->runs, *end = run + self->run_count; run < end; run++)
    add_multiple(self->out + run->row, entries + run->entry, x[run->column], (size_t)run->length);
}

static void substitute_by_columns(const Instruction *self) {
  const double *entries = self->in[0].items, *weights = self->in[2].items;
  double *out = self->out;
  memcpy(out, self->in[1].items, self->count * sizeof *out);
  for (const EntryRun *run = self->runs + self->run_count; run-- > self->runs;)
    add_multiple(out + run->row, entries + run->entry, weights[run->column] * out[run->column],
                 (size_t)run->length);
}

/* A run's column is its source, or -1 for zeros. */
static void gather_by_runs(const Instruction *self) {
  for (const EntryRun *run = self->runs, *end = run + self->run_count; run < end; run++) {
    size_t bytes = (size_t)run->length * sizeof(double);
    if (run->column < 0)
      memset(self->out + run->row, 0, bytes);
    else
      memcpy(self->out + run->row, self->in[0].items + run->column, bytes);
  }
}

/* Returns the number of runs, and lists them unless `runs` is NULL. */
static size_t find_runs(const Pattern *pattern, bool in_rows, EntryRun *runs) {
  const int32_t *same = in_rows ? pattern->row : pattern->column;
  const int32_t *rising = in_rows ? pattern->column : pattern->row;
  size_t count = 0;
  for (size_t k = 0, end = 1; k < pattern->count; k = end++, count++) {
    while (end < pattern->count && same[end] == same[k] && rising[end] == rising[end - 1] + 1)
      end++;
    if (runs)
      runs[count] = (EntryRun){(int32_t)k, pattern->row[k], pattern->column[k], (int32_t)(end - k)};
  }
  return count;
}

static size_t find_gather_runs(const int32_t *indices, size_t length, EntryRun *runs) {
  size_t count = 0;
  for (size_t k = 0, end = 1; k < length; k = end++, count++) {
    while (end < length && indices[end] == (indices[k] < 0 ? -1 : indices[end - 1] + 1)) end++;
    if (runs) runs[count] = (EntryRun){0, (int32_t)k, indices[k], (int32_t)(end - k)};
  }
  return count;
}

static EntryRun *new_runs(Instruction *self, size_t count, Arena *arena) {
  EntryRun *runs = arena_allocate(arena, count, sizeof *runs);
  self->runs = runs;
  self->run_count = count;
  return runs;
}

static double use_gather_runs(Instruction *self, Arena *arena) {
  if (self->in[0].count == 1) return 0;
  size_t count = find_gather_runs(self->data, self->count, NULL);
  if (4 * count * SHORTEST_MEAN_RUN <= self->count) {
    find_gather_runs(self->data, self->count, new_runs(self, count, arena));
    self->run = gather_by_runs;
    self->work = loop_work((double)self->count, 0.1) + 5 * (double)count;
  }
  return 2 * (double)self->count;
}

static double use_matrix_runs(Instruction *self, Arena *arena) {
  const Pattern *pattern = self->data;
  bool product = self->op == OP_PRODUCT;
  if (self->in[0].count == 1 || self->in[1].count == 1 || (!product && self->in[2].count == 1))
    return 0;
  size_t in_rows = product ? find_runs(pattern, true, NULL) : SIZE_MAX;
  size_t in_columns = find_runs(pattern, false, NULL);
  bool by_rows = in_rows <= in_columns;
  size_t count = by_rows ? in_rows : in_columns;
  if (count * SHORTEST_MEAN_RUN <= pattern->count) {
    find_runs(pattern, by_rows, new_runs(self, count, arena));
    self->run = !product ? substitute_by_columns : by_rows ? multiply_by_rows : multiply_by_columns;
    self->work = loop_work((double)pattern->count, by_rows ? 0.15 : 0.25) + 3 * (double)count;
  }
  return 3 * (double)pattern->count;
}

double instruction_use_runs(Instruction *self, Arena *arena) {
  double terms = (double)self->in[0].count;
  switch (self->op) {
  case OP_GATHER: return use_gather_runs(self, arena);
  case OP_PRODUCT:
  case OP_SUBSTITUTE: return use_matrix_runs(self, arena);
  case OP_SUM:
  case OP_LARGEST:
    self->run = self->op == OP_SUM ? sum_in_parts : largest_in_parts;
    self->work = loop_work(terms, 0.3);
    return 0;
  case OP_PAIRS:
    self->run = pairs_by_rows;
    self->work = loop_work(terms, 0.15) + 3 * (double)self->count;
    return 0;
  default: return 0;
  }
}

typedef struct {
  Graph *graph;
  double work;
} EntrySorter;

/* Entries of one row keep their order. */
static Expr sort_entries(void *context, Node node, Expr original) {
  (void)original;
  EntrySorter *sorter = context;
  Graph *graph = sorter->graph;
  const Pattern *pattern = node.data;
  if (node.op != OP_PRODUCT || node.level < LEVEL_DYNAMIC ||
      expr_level(graph, node.arguments[0]) == LEVEL_DYNAMIC)
    return NO_EXPR;
  size_t count = pattern->count, in_order = 1;
  while (in_order < count && pattern->row[in_order - 1] <= pattern->row[in_order]) in_order++;
  sorter->work += (double)count;
  if (in_order == count || find_runs(pattern, false, NULL) * SHORTEST_MEAN_RUN <= count ||
      find_runs(pattern, true, NULL) * 4 * SHORTEST_MEAN_RUN <= count)
    return NO_EXPR;
  int32_t *order = arena_allocate(&graph->arena, 3 * count, sizeof *order);
  int32_t *row = order + count, *column = row + count;
  size_t *starts = allocate(pattern->rows + 1, sizeof *starts);
  for (size_t k = 0; k < count; k++) starts[pattern->row[k] + 1]++;
  for (size_t i = 1; i < pattern->rows; i++) starts[i] += starts[i - 1];
  for (size_t k = 0; k < count; k++) {
    size_t at = starts[pattern->row[k]]++;
    order[at] = (int32_t)k;
    row[at] = pattern->row[k];
    column[at] = pattern->column[k];
  }
  release(starts);
  sorter->work += 12 * (double)count;
  Pattern *sorted = arena_allocate(&graph->arena, 1, sizeof *sorted);
  *sorted = (Pattern){pattern->rows, pattern->columns, count, row, column};
  return expr_product(graph, sorted, expr_gather(graph, node.arguments[0], order, count),
                      node.arguments[1]);
}

double expr_sort_entries(Graph *graph, Expr *roots, size_t count) {
  EntrySorter sorter = {graph, 0};
  expr_rewrite(graph, graph, roots, count, sort_entries, &sorter);
  return sorter.work;
}
