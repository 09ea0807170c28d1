#include "table/spaced.h"

#include "base/text.h"
#include "table/numbers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A row and the places of its cells. */
typedef struct {
  TableRow *row;
  const CellSpan *spans;
} PlacedRow;

static bool is_wordy(const TableRow *row) {
  for (size_t c = 0; c < row->count; c++)
    if (number_scan(row->cells[c].text + strspn(row->cells[c].text, "<>=# "), false).length)
      return false;
  return row->count > 0;
}

/* A header's cell ends with a unit in brackets, or where its subject changes. */
static bool starts_cell(const Text *so_far, const char *word, const Lexicon *lexicon) {
  return strchr(")]", so_far->data[so_far->length - 1]) || lexicon->opens_cell(so_far->data, word);
}

/* Single blanks part a header's words as they do its cells. Joins the words into `count` cells, or
 * failing that into one, which is then a title: no name must stand above the wrong column. */
static void regroup_header(TableRow *header, size_t count, const Lexicon *lexicon, Arena *arena) {
  Text *cells = allocate(header->count, sizeof *cells), whole = {0};
  size_t last = 0;
  for (size_t c = 0; c < header->count; c++) {
    const char *word = header->cells[c].text;
    if (!*word) continue;
    last += cells[last].length && starts_cell(&cells[last], word, lexicon);
    text_printf(&cells[last], "%s%s", cells[last].length ? " " : "", word);
    text_printf(&whole, "%s%s", c ? " " : "", word);
  }
  for (size_t c = 0; c <= last; c++) header->cells[c].text = arena_adopt(arena, cells[c].data);
  arena_adopt(arena, whole.data);
  if (last + 1 != count) header->cells[0].text = whole.data;
  header->count = last + 1 == count ? count : 1;
  release(cells);
}

static bool overlap(CellSpan a, CellSpan b) {
  return a.start < a.end && b.start < b.end && a.start < b.end && b.start < a.end;
}

/* Whether some gap is wider than one blank, so that places mean something. */
static bool is_laid_out(PlacedRow placed) {
  for (size_t c = 0; c < placed.row->count; c++)
    if (placed.spans[c].start > (c ? placed.spans[c - 1].end : 0) + 1) return true;
  return false;
}

/* Puts each cell of a short row under the cell of a full one that it lines up with, if all do. */
static void align(PlacedRow own, PlacedRow full, Arena *arena) {
  if (own.row->count < 2 || own.row->count >= full.row->count) return;
  TableCell *cells = allocate(full.row->count, sizeof *cells);
  size_t next = 0, column = 0;
  for (; column < full.row->count && next < own.row->count; column++) {
    bool here = overlap(own.spans[next], full.spans[column]);
    cells[column] = here ? own.row->cells[next++] : (TableCell){"", NAN};
  }
  if (next == own.row->count) {
    own.row->cells = arena_adopt(arena, cells);
    own.row->count = column;
  } else {
    release(cells);
  }
}

/* The widest row of numbers in the paragraph that begins at `first`; sets where that ends. */
static PlacedRow fullest_row(const PlacedRow *rows, size_t first, size_t count, size_t *end) {
  PlacedRow fullest = {0};
  for (*end = first; *end < count && rows[*end].row->count; ++*end) {
    const TableRow *row = rows[*end].row;
    size_t numbers = 0;
    for (size_t c = 0; c < row->count; c++)
      numbers += number_scan(row->cells[c].text, false).length > 0;
    if (2 * numbers > row->count && (!fullest.row || row->count > fullest.row->count))
      fullest = rows[*end];
  }
  return fullest;
}

void spaced_repair(DecodedTable *table, const CellSpan *spans, const Lexicon *lexicon) {
  enum { WIDEST_ALIGNED = 64 };
  PlacedRow *rows = allocate(table->count, sizeof *rows);
  for (size_t r = 0; r < table->count; spans += table->rows[r++].count)
    rows[r] = (PlacedRow){&table->rows[r], spans};
  for (size_t first = 0, end = 0; first < table->count; first = end + 1) {
    PlacedRow full = fullest_row(rows, first, table->count, &end);
    for (size_t r = first; r < end && full.row && full.row->count <= WIDEST_ALIGNED; r++)
      if (is_laid_out(rows[r]) && is_laid_out(full)) align(rows[r], full, &table->arena);
  }
  release(rows);
  for (TableRow *row = table->rows; row + 1 < table->rows + table->count; row++)
    if (row->count > row[1].count && row[1].count > 0 && is_wordy(row) && !is_wordy(row + 1))
      regroup_header(row, row[1].count, lexicon, &table->arena);
}
