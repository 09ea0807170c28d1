/* Rows that each hold a whole sample with its own sizes: some entries, then size, amount, size,
 * amount and so on, or else all the sizes and then all the amounts. */
#include "psd/view.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { LONGEST_TUPLE = 4, FEWEST_TUPLES = 5, LAST_HEADER_ROW = 50 };

/* The header ends in the names of one tuple's members. Returns their count, or 0. */
static size_t tuple_length(const TableRow *header) {
  for (size_t length = 1; length <= LONGEST_TUPLE && length <= header->count; length++) {
    const TableCell *cell = &header->cells[header->count - length];
    Words words = words_read(cell->text);
    if (words.says & (SAYS_ANY_AMOUNT)) continue;
    return length > 1 && (words.metres > 0 || (words.says & SAYS_ANY_SIZE)) ? length : 0;
  }
  return 0;
}

/* Where the tuples begin: as far back from the row's end as the sizes keep their order. */
static size_t first_tuple(const TableRow *row, size_t length) {
  if (row->count < FEWEST_TUPLES * length) return row->count;
  size_t first = row->count - length;
  double direction = row->cells[first].number - row->cells[first - length].number;
  while (first >= length && !isnan(row->cells[first - 1].number) &&
         (row->cells[first].number - row->cells[first - length].number) * direction > 0)
    first -= length;
  return row->count - first >= FEWEST_TUPLES * length ? first : row->count;
}

/* Names with unquoted commas shift a header, so the sample's name is found by its looks too. */
static Trace describe(const TableView *view, const TableRow *header, const TableRow *row,
                      size_t first) {
  Trace trace = {.name = "", .time = NAN, .stated_median = NAN};
  bool named = false;
  for (size_t c = 0; c < first; c++) {
    const TableCell *cell = &row->cells[c];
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

static SizeBlock block_of(const TableView *view, const TableRow *header, size_t r, size_t first,
                          size_t length) {
  const TableRow *row = &view->table->rows[r];
  const TableCell *names = header->cells + header->count - length;
  SizeBlock block = {.count = (row->count - first) / length,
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

static SizeLayout read_rows(const TableView *view, size_t header_row, size_t length) {
  const TableRow *rows = view->table->rows, *header = &rows[header_row];
  SizeLayout layout = {.merit = INFINITY};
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

SizeLayout layout_of_tuples(const DecodedTable *table, Arena *arena) {
  TableView view = {.table = table, .rows = table->count, .arena = arena};
  for (size_t r = 0; r + 1 < table->count && r < LAST_HEADER_ROW; r++) {
    size_t length = tuple_length(&table->rows[r]);
    SizeLayout layout = length ? read_rows(&view, r, length) : (SizeLayout){0};
    if (layout.count) return layout;
  }
  return (SizeLayout){0};
}

/* Neighbouring columns under one header, which is repeated with a count or left out. */
typedef struct {
  size_t first, count;
  Words words;
} ColumnList;

static bool differ_in_digits_only(const char *a, const char *b) {
  for (;; a++, b++) {
    a += strspn(a, "0123456789");
    b += strspn(b, "0123456789");
    if (*a != *b || !*a) return *a == *b;
  }
}

static ColumnList list_at(const TableRow *header, size_t first, size_t width) {
  const char *text = row_cell(header, first)->text;
  size_t end = first + 1;
  while (end < width && (!*row_cell(header, end)->text ||
                         differ_in_digits_only(text, row_cell(header, end)->text)))
    end++;
  bool named = end - first >= FEWEST_TUPLES && isnan(row_cell(header, first)->number);
  return (ColumnList){first, end - first, named ? words_read(text) : (Words){0}};
}

static SizeBlock block_of_lists(const TableView *view, const TableRow *header, size_t r,
                                ColumnList sizes) {
  const TableRow *row = &view->table->rows[r];
  SizeBlock block = {.count = sizes.count,
                     .header = header->cells[sizes.first].text,
                     .words = sizes.words,
                     .left_out = "",
                     .in_rows = true};
  block.labels = arena_allocate(view->arena, block.count, sizeof *block.labels);
  for (size_t i = 0; i < block.count; i++) block.labels[i] = view_label(view, r, sizes.first + i);
  for (ColumnList list = sizes; list.first + list.count < header->count;) {
    list = list_at(header, list.first + list.count, view->columns);
    if (!(list.words.says & SAYS_ANY_AMOUNT) || list.count + 1 < sizes.count) continue;
    Trace trace = describe(view, header, row, sizes.first);
    trace.header = header->cells[list.first].text;
    trace.says = list.words.says;
    trace.amounts = arena_allocate(view->arena, block.count, sizeof *trace.amounts);
    for (size_t i = 0; i < block.count; i++)
      trace.amounts[i] =
          i < list.count ? view_amount(view, r, list.first + i) : (Amount){NAN, "", row->line};
    APPEND(block.traces, block.trace_count, trace);
  }
  arena_adopt(view->arena, block.traces);
  return block;
}

static bool rises_or_falls(const TableRow *row, ColumnList list) {
  size_t ups = 0, downs = 0;
  for (size_t c = list.first + 1; c < list.first + list.count; c++) {
    double step = row_cell(row, c)->number - row_cell(row, c - 1)->number;
    ups += step > 0;
    downs += step < 0;
  }
  return ups + 1 == list.count || downs + 1 == list.count;
}

SizeLayout layout_of_lists(const DecodedTable *table, Arena *arena) {
  SizeLayout layout = {.merit = INFINITY};
  for (size_t h = 0; h + 1 < table->count && h < LAST_HEADER_ROW && !layout.count; h++) {
    const TableRow *header = &table->rows[h];
    bool units = h + 2 < table->count && isnan(row_cell(header + 1, header[1].count - 1)->number);
    const TableRow *record = header + 1 + units;
    TableView view = {
        .table = table, .rows = table->count, .columns = record->count, .arena = arena};
    ColumnList sizes = {0};
    do sizes = list_at(header, sizes.first + sizes.count, view.columns);
    while (sizes.first < header->count &&
           (!(sizes.words.says & SAYS_SIZE) || (sizes.words.says & SAYS_ANY_AMOUNT) ||
            !rises_or_falls(record, sizes)));
    for (size_t r = h + 1; r < table->count && sizes.first < header->count; r++) {
      if (isnan(row_cell(&table->rows[r], sizes.first + 1)->number)) continue;
      SizeBlock block = block_of_lists(&view, header, r, sizes);
      if (block.trace_count == 0) break;
      APPEND(layout.blocks, layout.count, block);
    }
  }
  return layout;
}
