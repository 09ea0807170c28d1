/* Rows that each hold a whole sample: some entries, then size, amount, size, amount and so on. */
#include "psd/view.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { LONGEST_TUPLE = 4, FEWEST_TUPLES = 5, LAST_HEADER_ROW = 50 };

/* The header ends in the names of one tuple's members. Returns their count, or 0. */
static size_t tuple_length(const Row *header) {
  for (size_t length = 1; length <= LONGEST_TUPLE && length <= header->count; length++) {
    const Cell *cell = &header->cells[header->count - length];
    Words words = words_read(cell->text);
    if (words.says & (SAYS_ANY_AMOUNT)) continue;
    return length > 1 && (words.metres > 0 || (words.says & SAYS_ANY_SIZE)) ? length : 0;
  }
  return 0;
}

/* Where the tuples begin: as far back from the row's end as the sizes keep their order. */
static size_t first_tuple(const Row *row, size_t length) {
  if (row->count < FEWEST_TUPLES * length) return row->count;
  size_t first = row->count - length;
  double direction = row->cells[first].number - row->cells[first - length].number;
  while (first >= length && !isnan(row->cells[first - 1].number) &&
         (row->cells[first].number - row->cells[first - length].number) * direction > 0)
    first -= length;
  return row->count - first >= FEWEST_TUPLES * length ? first : row->count;
}

/* Names with unquoted commas shift a header, so the sample's name is found by its looks too. */
static Trace describe(const View *view, const Row *header, const Row *row, size_t first) {
  Trace trace = {.name = "", .time = NAN, .stated_median = NAN};
  bool named = false;
  for (size_t c = 0; c < first; c++) {
    const Cell *cell = &row->cells[c];
    const char *key = row_cell(header, c)->text;
    Words words = words_read(key);
    bool is_name = (words.says & SAYS_SAMPLE) && *cell->text;
    bool has_letters = isalpha((unsigned char)*cell->text) || (*cell->text & 0x80);
    if (!named && (is_name || has_letters)) trace.name = cell->text;
    named |= is_name;
    if ((words.says & SAYS_TIME) && !words.unknown)
      trace_set_time(&trace, view, cell->text, words.seconds);
    if (percentile_named(key) == 50 && isnan(trace.stated_median))
      trace.stated_median = cell_quantity(cell, view->table->decimal_comma);
  }
  return trace;
}

static Block block_of(const View *view, const Row *header, size_t r, size_t first, size_t length) {
  const Row *row = &view->table->rows[r];
  const Cell *names = header->cells + header->count - length;
  Block block = {.count = (row->count - first) / length,
                 .header = names[0].text,
                 .words = words_read(names[0].text),
                 .trace_count = length - 1,
                 .left_out = "",
                 .in_rows = true};
  block.labels = arena_allocate(view->arena, block.count, sizeof *block.labels);
  block.traces = arena_allocate(view->arena, block.trace_count, sizeof *block.traces);
  for (size_t i = 0; i < block.count; i++)
    block.labels[i] = view_label(view, r, first + i * length);
  for (size_t t = 0; t < block.trace_count; t++) {
    Trace *trace = &block.traces[t];
    *trace = describe(view, header, row, first);
    trace->header = names[t + 1].text;
    trace->says = words_read(trace->header).says;
    trace->amounts = arena_allocate(view->arena, block.count, sizeof *trace->amounts);
    for (size_t i = 0; i < block.count; i++)
      trace->amounts[i] = view_amount(view, r, first + i * length + t + 1);
  }
  return block;
}

static Layout read_rows(const View *view, size_t header_row, size_t length) {
  const Row *rows = view->table->rows, *header = &rows[header_row];
  Layout layout = {.merit = INFINITY};
  size_t tuples = 0;
  for (size_t r = header_row + 1; r < view->rows; r++) {
    if (rows[r].count < FEWEST_TUPLES * length || tuple_length(&rows[r])) continue;
    size_t first = first_tuple(&rows[r], length), found = (rows[r].count - first) / length;
    if (layout.count == 0 && found == 0) break;
    /* A damaged row is read over the usual length, so that its fault is reported. */
    if (found < tuples && rows[r].count >= tuples * length)
      first = rows[r].count - tuples * length;
    else if (found == 0)
      first = rows[r].count % length;
    else
      tuples = found;
    APPEND(layout.blocks, layout.count, block_of(view, header, r, first, length));
  }
  return layout;
}

Layout layout_of_tuples(const Table *table, Arena *arena) {
  View view = {.table = table, .rows = table->count, .arena = arena};
  for (size_t r = 0; r + 1 < table->count && r < LAST_HEADER_ROW; r++) {
    size_t length = tuple_length(&table->rows[r]);
    Layout layout = length ? read_rows(&view, r, length) : (Layout){0};
    if (layout.count) return layout;
  }
  return (Layout){0};
}
