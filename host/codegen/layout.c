#include "codegen/layout.h"

#include "codegen/convolution_plan.h"
#include "codegen/literals.h"
#include "codegen/row_lists.h"
#include "expr/evaluate.h"
#include "expr/walk.h"

#include <stdlib.h>
#include <string.h>

/* Compartments often share a matrix, and then share its layout. */
typedef struct {
  Op op;
  const void *pattern;
  Expr entries, stored;
  const MatrixLayout *layout;
} PlannedMatrix;

typedef struct {
  Graph *graph;
  const Target *target;
  PlannedMatrix *known;
  size_t known_count;
} LayoutPlanner;

/* A layout under construction, and the entry that goes in each stored place, or -1. */
typedef struct {
  MatrixLayout layout;
  int32_t *structure, *sources;
} LayoutDraft;

/* Entries of a matrix that are worth storing. */
typedef struct {
  const Pattern *pattern;
  int32_t *items;
  size_t count;
} StoredEntries;

static LayoutDraft new_draft(LayoutKind kind, size_t rows, size_t columns, size_t structure_size) {
  return (LayoutDraft){{kind, rows, columns, .structure_size = structure_size},
                       .structure = allocate(structure_size, sizeof(int32_t))};
}

static void reserve_places(LayoutDraft *draft, size_t stored) {
  draft->layout.stored = stored;
  draft->layout.flops = 2 * (double)stored;
  draft->sources = allocate(stored + 1, sizeof *draft->sources);
  for (size_t i = 0; i <= stored; i++) draft->sources[i] = -1;
}

/* Zeros that depend on a parameter stay, or setting it would change the kernel. */
static StoredEntries nonzero_entries(const Graph *graph, Node node) {
  StoredEntries entries = {.pattern = node.data};
  Expr values = node.arguments[0];
  double *known = expr_level(graph, values) == LEVEL_CONSTANT
                      ? expr_evaluate(graph, values, &(Bindings){0})
                      : NULL;
  entries.items = allocate(entries.pattern->count, sizeof *entries.items);
  for (size_t k = 0; k < entries.pattern->count; k++)
    if (!known || known[k] != 0) entries.items[entries.count++] = (int32_t)k;
  release(known);
  return entries;
}

/* Sets the panels' column ranges and offsets, and returns the number of stored entries. `depth`
 * columns are stored together. */
static size_t measure_panels(StoredEntries entries, size_t height, size_t depth, int32_t *panels,
                             size_t count) {
  for (size_t i = 0; i < entries.count; i++) {
    int32_t *panel = panels + 3 * ((size_t)entries.pattern->row[entries.items[i]] / height);
    int32_t column = entries.pattern->column[entries.items[i]];
    if (!panel[1] || column < panel[0]) panel[0] = column;
    if (column >= panel[1]) panel[1] = column + 1;
  }
  size_t stored = 0;
  for (int32_t *panel = panels; panel < panels + 3 * count; panel += 3) {
    panel[0] -= panel[0] % (int32_t)depth;
    panel[2] = (int32_t)stored;
    stored += height * round_up((size_t)(panel[1] - panel[0]), depth);
  }
  return stored;
}

static LayoutDraft in_slices(StoredEntries entries, size_t height) {
  const Pattern *pattern = entries.pattern;
  size_t slices = round_up(pattern->rows, height) / height, stored = 0;
  size_t *filled = allocate(slices * height, sizeof *filled);
  size_t *starts = allocate(slices + 1, sizeof *starts);
  for (size_t i = 0; i < entries.count; i++) filled[pattern->row[entries.items[i]]]++;
  for (size_t slice = 0; slice < slices; slice++) {
    size_t longest = 0;
    for (size_t row = slice * height; row < (slice + 1) * height; filled[row++] = 0)
      if (filled[row] > longest) longest = filled[row];
    starts[slice + 1] = stored += longest * height;
  }
  LayoutDraft draft =
      new_draft(LAYOUT_SLICES, pattern->rows, pattern->columns, slices + 1 + stored);
  reserve_places(&draft, stored);
  for (size_t slice = 0; slice <= slices; slice++) draft.structure[slice] = (int32_t)starts[slice];
  for (size_t i = 0; i < entries.count; i++) {
    size_t row = (size_t)pattern->row[entries.items[i]];
    size_t place = starts[row / height] + filled[row]++ * height + row % height;
    draft.sources[place] = entries.items[i];
    draft.structure[slices + 1 + place] = pattern->column[entries.items[i]];
  }
  release(starts);
  release(filled);
  return draft;
}

/* Cuts the rows into strips, anew after every `period`, and returns their number. A strip
 * overshoots a triangle by half its square, but a low one makes a poor GEMM. */
static size_t cut_strips(size_t rows, size_t period, int32_t *strips, size_t *strip_of) {
  size_t height = period < 256 ? 32 : round_up(period / 8, 64), count = 0;
  for (size_t row = 0; row < rows; row++) {
    size_t within = row % period;
    if (within == 0 || (within % height == 0 && 2 * (period - within) >= height))
      strips[BLOCK_NUMBERS * count++ + BLOCK_ROW] = (int32_t)row;
    strip_of[row] = count - 1;
    strips[BLOCK_NUMBERS * (count - 1) + BLOCK_ROWS]++;
  }
  return count;
}

/* In eights, so that loads stay aligned. A strip without entries must still write its zeros. */
static void find_columns(StoredEntries entries, const size_t *strip_of, int32_t *strips,
                         size_t count) {
  int32_t *ends = allocate(count, sizeof *ends);
  for (size_t i = 0; i < entries.count; i++) {
    size_t strip = strip_of[entries.pattern->row[entries.items[i]]];
    int32_t column = entries.pattern->column[entries.items[i]];
    int32_t *first = &strips[BLOCK_NUMBERS * strip + BLOCK_COLUMN];
    if (!ends[strip] || column < *first) *first = column;
    if (column >= ends[strip]) ends[strip] = column + 1;
  }
  for (size_t i = 0; i < count; i++) {
    int32_t *strip = strips + BLOCK_NUMBERS * i;
    size_t end = round_up(ends[i] ? (size_t)ends[i] : 1, 8);
    if (end > entries.pattern->columns) end = entries.pattern->columns;
    strip[BLOCK_COLUMN] -= strip[BLOCK_COLUMN] % 8;
    strip[BLOCK_COLUMNS] = (int32_t)end - strip[BLOCK_COLUMN];
  }
  release(ends);
}

/* Neighbouring strips with the same columns form one block, so a full matrix is one GEMM. */
static LayoutDraft in_blocks(StoredEntries entries, size_t period) {
  const Pattern *pattern = entries.pattern;
  LayoutDraft draft =
      new_draft(LAYOUT_DENSE, pattern->rows, pattern->columns, BLOCK_NUMBERS * pattern->rows);
  size_t *block_of = allocate(pattern->rows, sizeof *block_of), count = 0, stored = 0;
  size_t strips = cut_strips(pattern->rows, period, draft.structure, block_of);
  find_columns(entries, block_of, draft.structure, strips);
  int32_t *block = NULL;
  for (size_t i = 0; i < strips; i++) {
    int32_t strip[BLOCK_NUMBERS];
    memcpy(strip, draft.structure + BLOCK_NUMBERS * i, sizeof strip);
    if (block && block[BLOCK_COLUMN] == strip[BLOCK_COLUMN] &&
        block[BLOCK_COLUMNS] == strip[BLOCK_COLUMNS]) {
      block[BLOCK_ROWS] += strip[BLOCK_ROWS];
    } else {
      strip[BLOCK_OFFSET] = (int32_t)stored;
      block = memcpy(draft.structure + BLOCK_NUMBERS * count++, strip, sizeof strip);
    }
    for (int32_t row = 0; row < strip[BLOCK_ROWS]; row++)
      block_of[strip[BLOCK_ROW] + row] = count - 1;
    stored += (size_t)strip[BLOCK_ROWS] * (size_t)strip[BLOCK_COLUMNS];
  }
  draft.layout.structure_size = BLOCK_NUMBERS * count;
  reserve_places(&draft, stored);
  for (size_t i = 0; i < entries.count; i++) {
    int32_t row = pattern->row[entries.items[i]], column = pattern->column[entries.items[i]];
    block = draft.structure + BLOCK_NUMBERS * block_of[row];
    draft.sources[block[BLOCK_OFFSET] + (column - block[BLOCK_COLUMN]) * block[BLOCK_ROWS] + row -
                  block[BLOCK_ROW]] = entries.items[i];
  }
  release(block_of);
  return draft;
}

/* A scattered entry costs two or three in a panel: its column must be read, and then its factor. */
static LayoutDraft in_rows(StoredEntries entries, const Target *target) {
  const Pattern *pattern = entries.pattern;
  if (target->split && suits_blas(pattern, pattern->count))
    return in_blocks(entries, pattern->rows);
  size_t height = panel_height(target), count = round_up(pattern->rows, height) / height;
  size_t depth = target->team > 1 ? reals_per_load(target) : 1;
  LayoutKind kind = depth > 1 ? LAYOUT_WIDE_PANELS : LAYOUT_PANELS;
  LayoutDraft draft = new_draft(kind, pattern->rows, pattern->columns, 3 * count);
  size_t stored = measure_panels(entries, height, depth, draft.structure, count);
  if (2 * stored > 5 * entries.count) {
    release(draft.structure);
    return in_slices(entries, slice_height(target));
  }
  reserve_places(&draft, stored);
  for (size_t i = 0; i < entries.count; i++) {
    size_t row = (size_t)pattern->row[entries.items[i]];
    const int32_t *panel = draft.structure + 3 * (row / height);
    size_t column = (size_t)(pattern->column[entries.items[i]] - panel[0]);
    size_t place = (column / depth * height + row % height) * depth + column % depth;
    draft.sources[(size_t)panel[2] + place] = entries.items[i];
  }
  return draft;
}

static LayoutDraft in_columns(StoredEntries entries) {
  const Pattern *pattern = entries.pattern;
  size_t n = pattern->columns;
  LayoutDraft draft = new_draft(LAYOUT_COLUMNS, n, n, n + 1 + entries.count);
  reserve_places(&draft, entries.count);
  for (size_t i = 0; i < entries.count; i++) {
    draft.sources[i] = entries.items[i];
    draft.structure[n + 1 + i] = pattern->row[entries.items[i]];
    draft.structure[pattern->column[entries.items[i]] + 1]++;
  }
  for (size_t j = 0; j < n; j++) draft.structure[j + 1] += draft.structure[j];
  return draft;
}

/* Gives each entry the first round in which its column is final and its row is free. Returns the
 * number of rounds. */
static size_t assign_rounds(StoredEntries entries, size_t *round_of) {
  size_t *done = allocate(entries.pattern->rows, sizeof *done), rounds = 0;
  for (size_t i = entries.count; i-- > 0;) {
    size_t *row = &done[entries.pattern->row[entries.items[i]]];
    size_t column = done[entries.pattern->column[entries.items[i]]];
    round_of[i] = *row > column ? *row : column;
    *row = round_of[i] + 1;
    if (*row > rounds) rounds = *row;
  }
  release(done);
  return rounds;
}

static LayoutDraft in_rounds(StoredEntries entries, const size_t *round_of, size_t rounds) {
  size_t n = entries.pattern->columns;
  LayoutDraft draft = new_draft(LAYOUT_ROUNDS, n, n, rounds + 2 + 2 * entries.count);
  reserve_places(&draft, entries.count);
  int32_t *ends = draft.structure + 2, *places = ends + rounds;
  draft.structure[0] = (int32_t)rounds;
  for (size_t i = 0; i < entries.count; i++)
    if (round_of[i] + 1 < rounds) ends[round_of[i] + 1]++;
  for (size_t round = 1; round < rounds; round++) ends[round] += ends[round - 1];
  for (size_t i = 0; i < entries.count; i++) {
    size_t at = (size_t)ends[round_of[i]]++;
    draft.sources[at] = entries.items[i];
    places[2 * at] = entries.pattern->row[entries.items[i]];
    places[2 * at + 1] = entries.pattern->column[entries.items[i]];
  }
  return draft;
}

static LayoutDraft for_substitution(StoredEntries entries) {
  size_t *round_of = allocate(entries.count, sizeof *round_of);
  size_t rounds = assign_rounds(entries, round_of);
  LayoutDraft draft = 2 * rounds < entries.pattern->columns ? in_rounds(entries, round_of, rounds)
                                                            : in_columns(entries);
  release(round_of);
  return draft;
}

static LayoutDraft in_pairs(size_t n, const Target *target) {
  size_t height = panel_height(target), panels = round_up(n, height) * n;
  LayoutDraft draft = new_draft(LAYOUT_PAIRS, n, n, 0);
  reserve_places(&draft, panels + n);
  for (size_t i = 0; i < n; i++) {
    for (size_t j = 0; j < n; j++)
      draft.sources[(i / height * n + j) * height + i % height] = (int32_t)(i * n + j);
    draft.sources[panels + i] = (int32_t)(n * n + i);
  }
  return draft;
}

/* For BLAS, the pairs below the diagonal are stacked on the rest. */
static LayoutDraft in_triangles(size_t n) {
  int32_t *rows = allocate(3 * n * n, sizeof *rows), *columns = rows + n * n;
  Pattern pattern = {.rows = 2 * n, .columns = n, .count = n * n, .row = rows, .column = columns};
  StoredEntries entries = {&pattern, columns + n * n, n * n};
  for (size_t k = 0; k < n * n; k++) {
    rows[k] = (int32_t)(k % n < k / n ? k / n : n + k / n);
    columns[k] = (int32_t)(k % n);
    entries.items[k] = (int32_t)k;
  }
  LayoutDraft draft = in_blocks(entries, n);
  release(rows);
  return draft;
}

/* The result of OP_PAIRS, from the product of its stacked triangles. */
static Expr join_triangles(Graph *graph, Expr product, Expr matrix, Expr x) {
  size_t length = expr_size(graph, product);
  int32_t n = (int32_t)length / 2, *like = arena_allocate(&graph->arena, length, sizeof *like);
  for (int32_t i = 0; i < 2 * n; i++) like[i] = i < n ? n * n + i : -1;
  Expr twice = expr_add(graph, expr_shift(graph, x, 0, length), expr_shift(graph, x, -n, length));
  Expr sums = expr_add(graph, product, expr_shift(graph, product, -n, length));
  sums =
      expr_add(graph, sums, expr_multiply(graph, expr_gather(graph, matrix, like, length), twice));
  return expr_multiply(graph, sums, twice);
}

/* The column that a row reads at a position in its panel's diagonal block. */
static size_t column_in_block(size_t row, size_t position) {
  if (!position) return row;
  size_t run = 1;
  while (2 * run <= position) run *= 2;
  return (row ^ run) / run * run + position - run;
}

static LayoutDraft in_wide_pairs(size_t n, const Target *target) {
  size_t height = panel_height(target), padded = round_up(n, height), whole = n / 4 * 4;
  LayoutDraft draft = new_draft(LAYOUT_WIDE_PAIRS, n, n, 0);
  reserve_places(&draft, padded * padded + (1 + n - whole) * n);
  draft.layout.flops = 2 * (double)(n * n + n);
  int32_t *like = draft.sources + padded * padded;
  for (size_t i = 0; i < n; i++) {
    size_t start = i - i % height;
    for (size_t at = 0; at < padded; at++) {
      size_t j = at - at % height == start ? column_in_block(i, at - start) : at;
      size_t place = start * padded + (at / 4 * height + i % height) * 4 + at % 4;
      if (j < whole) draft.sources[place] = (int32_t)(i * n + j);
    }
    like[i] = (int32_t)(n * n + i);
    for (size_t j = whole; j < n; j++) like[(1 + j - whole) * n + i] = (int32_t)(i * n + j);
  }
  return draft;
}

/* The grid alone decides the layout. */
static PlannedMatrix plan_convolution(LayoutPlanner *planner, Node node) {
  PlannedMatrix plan = {node.op, node.data, node.arguments[0], node.arguments[0], NULL};
  for (size_t i = 0; i < planner->known_count; i++)
    if (planner->known[i].pattern == node.data) plan.layout = planner->known[i].layout;
  Arena *arena = &planner->graph->arena;
  if (!plan.layout)
    plan.layout = planner->target->team > 1
                      ? &convolution_plan(node.data, planner->target, arena)->layout
                      : convolution_layout(node.data, arena);
  APPEND(planner->known, planner->known_count, plan);
  return plan;
}

static PlannedMatrix plan_matrix(LayoutPlanner *planner, Node node) {
  Graph *graph = planner->graph;
  for (size_t i = 0; i < planner->known_count; i++) {
    PlannedMatrix known = planner->known[i];
    if (known.op == node.op && known.pattern == node.data && known.entries == node.arguments[0])
      return known;
  }
  if (node.op == OP_CONVOLVE) return plan_convolution(planner, node);
  const MatrixLayout *literal = literal_layout(graph, node, planner->target);
  if (literal) {
    PlannedMatrix plan = {node.op, node.data, node.arguments[0], node.arguments[0], literal};
    APPEND(planner->known, planner->known_count, plan);
    return plan;
  }
  LayoutDraft draft;
  if (node.op == OP_PAIRS) {
    size_t n = (size_t)node.length / 2;
    draft = planner->target->split      ? in_triangles(n)
            : planner->target->team > 1 ? in_wide_pairs(n, planner->target)
                                        : in_pairs(n, planner->target);
  } else {
    StoredEntries entries = nonzero_entries(graph, node);
    draft =
        node.op == OP_SUBSTITUTE ? for_substitution(entries) : in_rows(entries, planner->target);
    release(entries.items);
  }
  draft.layout.structure = arena_adopt(&graph->arena, draft.structure);
  Expr stored = expr_gather(graph, node.arguments[0], arena_adopt(&graph->arena, draft.sources),
                            draft.layout.stored ? draft.layout.stored : 1);
  PlannedMatrix known = {
      node.op, node.data, node.arguments[0], stored,
      arena_adopt(&graph->arena, duplicate(&draft.layout, 1, sizeof draft.layout))};
  APPEND(planner->known, planner->known_count, known);
  return known;
}

static Expr lay_out(void *context, Node node, Expr original) {
  (void)original;
  LayoutPlanner *planner = context;
  Graph *graph = planner->graph;
  if (!op_is_matrix(node.op) || node_is_on_host(node)) return NO_EXPR;
  /* Only the rates are split among launches. */
  const Target *target = planner->target;
  Target fused = *target;
  fused.split = false;
  if (node.level < LEVEL_DYNAMIC) planner->target = &fused;
  PlannedMatrix known = plan_matrix(planner, node);
  planner->target = target;
  if (known.layout->kind == LAYOUT_TEAM_CONVOLUTION)
    return convolve_by_plan(graph, node, (const ConvolutionPlan *)known.layout);

  node.arguments[0] = known.stored;
  node.data = known.layout;
  Expr product = expr_make(graph, node);
  if (node.op != OP_PAIRS || known.layout->kind != LAYOUT_DENSE) return product;
  return join_triangles(graph, product, known.entries, node.arguments[1]);
}

void lay_out_matrices(Graph *graph, Expr *roots, size_t count, const Target *target) {
  LayoutPlanner planner = {.graph = graph, .target = target};
  expr_rewrite(graph, graph, roots, count, lay_out, &planner);
  release(planner.known);
}
