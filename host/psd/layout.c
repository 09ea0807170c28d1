/* Chooses among the ways of reading a table. */
#include "psd/merit.h"
#include "psd/view.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CANDIDATES = 6, LAST_HEADER_ROW = 50 };

/* A column that only climbs counts for this much of one that makes a whole. */
static const double CLIMB_WEIGHT = 0.4;
/* So many amounts do not add up to a whole by chance, if this share of the columns do. */
enum { LONG_LIST = 12 };
static const double LEAST_WHOLE_SHARE = 0.5;
/* A shorter curve says no more than the percentiles beside it. */
enum { SHORTEST_CURVE = 5 };
/* Fewer names such as X10, X50 and X90 are percentiles. */
enum { FEWEST_MANGLED = 4 };

/* Appending a record to an export may write its row of sizes again. */
static bool repeats_header(const TableView *view, const SizeRun *a, const SizeRun *b) {
  if (!view->transposed || a->top != b->top || a->bottom != b->bottom) return false;
  for (size_t row = 0; row < a->bottom; row++)
    if (strcmp(view_cell(view, row, a->column)->text, view_cell(view, row, b->column)->text) != 0)
      return false;
  return true;
}

/* Lists of sizes side by side or one below the other, under the same kind of header. */
static bool are_kin(const TableView *view, const SizeRun *a, const SizeRun *b) {
  const int telling = SAYS_ANY_SIZE | SAYS_ANY_EDGE | SAYS_ANY_AMOUNT | SAYS_OTHER;
  if ((a->words.says & telling) != (b->words.says & telling)) return false;
  if (a->words.metres != b->words.metres || fabs(a->merit - b->merit) > KIN_MARGIN) return false;
  bool sizes = a->words.metres > 0 || (a->words.says & SAYS_ANY_SIZE);
  if (a->header_bottom == b->header_bottom)
    return sizes || a->column == b->column || repeats_header(view, a, b);
  if (a->column == b->column && a->words.metres > 0) return true;
  return sizes && !strcmp(view_cell(view, a->header_bottom - 1, a->column)->text,
                          view_cell(view, b->header_bottom - 1, b->column)->text);
}

static int in_reading_order(const void *a, const void *b) {
  const SizeRun *x = a, *y = b;
  if (x->header_bottom != y->header_bottom) return x->header_bottom > y->header_bottom ? 1 : -1;
  if (x->column != y->column) return x->column > y->column ? 1 : -1;
  return (x->top > y->top) - (x->top < y->top);
}

static bool side_by_side(const SizeRun *a, const SizeRun *b) {
  return a->header_bottom == b->header_bottom && a->column < b->column && a->top < b->bottom &&
         b->top < a->bottom;
}

/* Gives each run its columns. A run right beside another is that one's second edge or amounts. */
static size_t share_columns(const TableView *view, SizeRun *kin, size_t count) {
  qsort(kin, count, sizeof *kin, in_reading_order);
  size_t kept = 0;
  for (size_t i = 0, lead = 0; i < count; i++) {
    SizeRun run = kin[i], *before = kept ? &kin[kept - 1] : NULL;
    run.left = 0;
    run.right = view->columns;
    if (before && side_by_side(before, &run)) {
      if (run.column == before->column + 1) continue;
      run.left = run.column - (lead < run.column - before->column - 1 ? lead : 0);
      before->right = run.left;
    } else {
      for (lead = 0; lead < run.column && *view_cell(view, run.top, run.column - lead - 1)->text;)
        lead++;
    }
    kin[kept++] = run;
  }
  return kept;
}

static const SizeLabel *size_from_end(const SizeBlock *block, size_t skipped) {
  return block->count > skipped ? &block->labels[block->count - 1 - skipped] : NULL;
}

/* Whether a table too long for its page goes on in `next`. */
static bool continues(const SizeBlock *block, const SizeBlock *next) {
  const SizeLabel *last = size_from_end(block, 0), *before = size_from_end(block, 1);
  if (!before || block->trace_count != next->trace_count || next->count < 2) return false;
  const char *name = next->traces[0].name;
  if (*name && strcmp(block->traces[0].name, name) != 0) return false;
  double direction = last->value - before->value;
  return (next->labels[0].value - last->value) * direction >= 0 &&
         (next->labels[1].value - next->labels[0].value) * direction > 0;
}

static void *joined(Arena *arena, const void *first, size_t count, const void *second, size_t more,
                    size_t size) {
  char *both = arena_allocate(arena, count + more, size);
  memcpy(both, first, count * size);
  memcpy(both + count * size, second, more * size);
  return both;
}

static void append_block(SizeBlock *block, const SizeBlock *next, Arena *arena) {
  size_t count = block->count, skipped = 0;
  if (labels_equal(size_from_end(block, 0), &next->labels[0])) {
    if (isnan(block->traces[0].amounts[count - 1].value))
      count--;
    else
      skipped = 1;
  }
  size_t more = next->count - skipped;
  block->labels =
      joined(arena, block->labels, count, next->labels + skipped, more, sizeof(SizeLabel));
  for (size_t t = 0; t < block->trace_count; t++)
    block->traces[t].amounts = joined(arena, block->traces[t].amounts, count,
                                      next->traces[t].amounts + skipped, more, sizeof(Amount));
  block->count = count + more;
}

static void join_continuations(SizeLayout *layout, Arena *arena) {
  enum { MOST_PIECES = 64 };
  size_t kept = 0;
  for (size_t i = 0, pieces = 0; i < layout->count; i++) {
    if (kept && ++pieces < MOST_PIECES &&
        continues(&layout->blocks[kept - 1], &layout->blocks[i])) {
      append_block(&layout->blocks[kept - 1], &layout->blocks[i], arena);
    } else {
      layout->blocks[kept++] = layout->blocks[i];
      pieces = 0;
    }
  }
  layout->count = kept;
}

/* Sizes at round percentages, as reports print them beside the whole table. */
static bool is_summary(const SizeBlock *block, const SizeBlock *longest) {
  const Trace *trace = block->traces;
  if (2 * block->count > longest->count || !strcmp(trace->header, longest->traces->header))
    return false;
  for (size_t i = 0; i < block->count; i++) {
    double value = trace->amounts[i].value;
    if (!(value > 0 && value < 100 && value == floor(value))) return false;
  }
  return true;
}

static void drop_summaries(SizeLayout *layout) {
  SizeBlock longest = {0};
  for (size_t i = 0; i < layout->count; i++)
    if (layout->blocks[i].count >= longest.count) longest = layout->blocks[i];
  size_t kept = 0;
  for (size_t i = 0; i < layout->count; i++)
    if (!is_summary(&layout->blocks[i], &longest)) layout->blocks[kept++] = layout->blocks[i];
  layout->count = kept;
}

static double amounts_merit(const SizeLayout *layout) {
  double traces = 0, normalised = 0, worded = 0, both = 0, climbing = 0;
  for (const SizeBlock *block = layout->blocks; block < layout->blocks + layout->count; block++)
    for (const Trace *trace = block->traces; trace < block->traces + block->trace_count; trace++) {
      bool whole = trace_is_normalised(block, trace), named = (trace->says & SAYS_ANY_AMOUNT) != 0;
      climbing += !whole && trace_climbs(block, trace);
      traces++;
      normalised += whole;
      worded += named;
      both += whole && named;
    }
  double share =
      fmax((normalised + CLIMB_WEIGHT * climbing) / traces, worded > 0 ? both / worded : 0);
  bool telling = layout->blocks->count >= LONG_LIST && share >= LEAST_WHOLE_SHARE;
  return (telling ? MERIT_LONG_WHOLE : 0) + (worded > 0 ? MERIT_AMOUNT_WORD : 0) +
         (normalised > 0 ? MERIT_ANY_WHOLE : 0) + MERIT_ALL_WHOLE * share;
}

/* Reads the run of most merit with its kin, and takes them off the list. */
static SizeLayout next_candidate(const TableView *view, SizeRun *runs, size_t *count) {
  SizeRun best = runs[0];
  for (size_t i = 1; i < *count; i++)
    if (runs[i].merit > best.merit + 1e-9) best = runs[i];
  SizeRun *kin = NULL;
  size_t kin_count = 0, kept = 0;
  for (size_t i = 0; i < *count; i++) {
    if (are_kin(view, &best, &runs[i]))
      APPEND(kin, kin_count, runs[i]);
    else
      runs[kept++] = runs[i];
  }
  *count = kept;
  SizeLayout layout = {0};
  kin_count = share_columns(view, kin, kin_count);
  for (size_t i = 0; i < kin_count; i++) blocks_add(&layout, view, &kin[i]);
  release(kin);
  join_continuations(&layout, view->arena);
  drop_summaries(&layout);
  if (layout.count == 0) return layout;
  bool unit_nearby = best.words.metres == 0 && layout.blocks[0].words.metres > 0;
  layout.merit = best.merit + amounts_merit(&layout) + (unit_nearby ? MERIT_UNIT : 0);
  return layout;
}

static size_t first_line(const SizeLayout *layout) { return layout->blocks[0].labels[0].line; }

static size_t last_line(const SizeLayout *layout) {
  const SizeBlock *block = &layout->blocks[layout->count - 1];
  return block->traces[block->trace_count - 1].amounts[block->count - 1].line;
}

static bool is_rival(const SizeLayout *other, const SizeLayout *best) {
  if (!other->count || best->blocks == NULL || best->blocks->percentiles) return false;
  if (other->merit < fmax(best->merit - RIVAL_MARGIN, MERIT_CONVINCING)) return false;
  return first_line(other) > last_line(best) || last_line(other) < first_line(best);
}

/* Percentiles give way to whole curves of the same samples, but not to a column of settings. */
static double percentiles_merit(const SizeLayout *percentiles, const SizeLayout *other) {
  if (!percentiles->count || !other->count || other->blocks->percentiles)
    return MERIT_OF_PERCENTILES;
  const SizeBlock *own = percentiles->blocks, *curve = other->blocks;
  if (own->in_rows == curve->in_rows)
    return curve->count >= SHORTEST_CURVE ? 0 : MERIT_OF_PERCENTILES;
  bool along_samples = own->trace_count == curve->count && curve->count > 2;
  return along_samples && !trace_is_normalised(curve, curve->traces) ? INFINITY
                                                                     : MERIT_OF_PERCENTILES;
}

/* Keeps the better of two layouts, with its arena. */
static void keep_better(SizeLayout *best, Arena *best_arena, SizeLayout other, Arena *arena) {
  if (other.count && other.merit > fmax(best->merit, LEAST_MERIT)) {
    SizeLayout layout = *best;
    Arena old = *best_arena;
    *best = other;
    *best_arena = *arena;
    other = layout;
    *arena = old;
  }
  if (is_rival(&other, best)) best->rival_line = first_line(&other);
  release(other.blocks);
  arena_free(arena);
}

/* R puts an X before each column name that is a number. The likes of X50 alone are percentiles. */
static void unmangle_names(TableRow *row) {
  size_t count = 0;
  bool sizes = false;
  for (size_t pass = 0; pass < 2 && (pass == 0 || (sizes && count >= FEWEST_MANGLED)); pass++)
    for (size_t c = 0; c < row->count; c++) {
      TableCell *cell = &row->cells[c];
      if (*cell->text != 'X' || !isdigit((unsigned char)cell->text[1])) continue;
      char *end = NULL;
      double value = strtod(cell->text + 1, &end);
      if (*end || !isfinite(value)) continue;
      count++;
      sizes |= value >= 100 || (value != floor(value) && value < 99);
      if (pass == 1) *cell = (TableCell){cell->text + 1, value};
    }
}

SizeLayout layout_find(DecodedTable *table, Arena *arena) {
  for (size_t r = 0; r < table->count && r < LAST_HEADER_ROW; r++) unmangle_names(&table->rows[r]);
  size_t width = 0;
  for (size_t r = 0; r < table->count; r++)
    if (table->rows[r].count > width) width = table->rows[r].count;
  Arena trial = {0}, kept = {0};
  SizeLayout best = {0};
  keep_better(&best, &kept, layout_of_tuples(table, &trial), &trial);
  keep_better(&best, &kept, layout_of_lists(table, &trial), &trial);
  const TableView views[] = {{table, false, table->count, width, &trial},
                             {table, true, width, table->count, &trial}};
  for (size_t v = 0; v < COUNT_OF(views) && best.merit < INFINITY; v++) {
    size_t count = 0;
    SizeRun *runs = runs_find(&views[v], &count);
    for (size_t tried = 0; tried < CANDIDATES && count > 0; tried++)
      keep_better(&best, &kept, next_candidate(&views[v], runs, &count), &trial);
    release(runs);
  }
  for (size_t v = 0; v < COUNT_OF(views) && best.merit < INFINITY; v++) {
    SizeLayout percentiles = layout_of_percentiles(&views[v]);
    percentiles.merit = percentiles_merit(&percentiles, &best);
    keep_better(&best, &kept, percentiles, &trial);
  }
  for (size_t i = 0; i < kept.count; i++) arena_adopt(arena, kept.blocks[i]);
  release(kept.blocks);
  arena_free(&trial);
  return best;
}
