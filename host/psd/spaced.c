#include "psd/spaced.h"

#include "base/text.h"
#include "psd/numbers.h"
#include "psd/words.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A row and the places of its cells. */
typedef struct {
  Row *row;
  const Span *spans;
} Placed;

static bool is_wordy(const Row *row) {
  for (size_t c = 0; c < row->count; c++)
    if (number_scan(row->cells[c].text + strspn(row->cells[c].text, "<>=# "), false).length)
      return false;
  return row->count > 0;
}

/* A header's cell ends with a unit, or where words about sizes give way to words about amounts. */
static bool starts_cell(const char *so_far, const char *word) {
  Words before = words_read(so_far), next = words_read(word);
  bool sizes = before.metres > 0 || (before.says & SAYS_ANY_SIZE);
  if (strchr(")]", so_far[strlen(so_far) - 1])) return true;
  if (sizes) return (next.says & SAYS_ANY_AMOUNT) != 0;
  return (before.says & SAYS_ANY_AMOUNT) && (next.says & SAYS_ANY_SIZE);
}

/* Single blanks part a header's words as they do its cells. Joins the words into `count` cells, or
 * failing that into one, which is then a title: no name must stand above the wrong column. */
static void regroup_header(Row *header, size_t count, Arena *arena) {
  Text *cells = allocate(header->count, sizeof *cells), whole = {0};
  size_t last = 0;
  for (size_t c = 0; c < header->count; c++) {
    const char *word = header->cells[c].text;
    if (!*word) continue;
    last += cells[last].length && starts_cell(cells[last].data, word);
    text_printf(&cells[last], "%s%s", cells[last].length ? " " : "", word);
    text_printf(&whole, "%s%s", c ? " " : "", word);
  }
  for (size_t c = 0; c <= last; c++) header->cells[c].text = arena_adopt(arena, cells[c].data);
  arena_adopt(arena, whole.data);
  if (last + 1 != count) header->cells[0].text = whole.data;
  header->count = last + 1 == count ? count : 1;
  release(cells);
}

static bool overlap(Span a, Span b) {
  return a.start < a.end && b.start < b.end && a.start < b.end && b.start < a.end;
}

/* Whether some gap is wider than one blank, so that places mean something. */
static bool is_laid_out(Placed placed) {
  for (size_t c = 0; c < placed.row->count; c++)
    if (placed.spans[c].start > (c ? placed.spans[c - 1].end : 0) + 1) return true;
  return false;
}

/* Puts each cell of a short row under the cell of a full one that it lines up with, if all do. */
static void align(Placed own, Placed full, Arena *arena) {
  if (own.row->count < 2 || own.row->count >= full.row->count) return;
  Cell *cells = allocate(full.row->count, sizeof *cells);
  size_t next = 0, column = 0;
  for (; column < full.row->count && next < own.row->count; column++) {
    bool here = overlap(own.spans[next], full.spans[column]);
    cells[column] = here ? own.row->cells[next++] : (Cell){"", NAN};
  }
  if (next == own.row->count)
    own.row->cells = arena_adopt(arena, cells), own.row->count = column;
  else
    release(cells);
}

/* The widest row of numbers in the paragraph that begins at `first`; sets where that ends. */
static Placed fullest_row(const Placed *rows, size_t first, size_t count, size_t *end) {
  Placed fullest = {0};
  for (*end = first; *end < count && rows[*end].row->count; ++*end) {
    const Row *row = rows[*end].row;
    size_t numbers = 0;
    for (size_t c = 0; c < row->count; c++)
      numbers += number_scan(row->cells[c].text, false).length > 0;
    if (2 * numbers > row->count && (!fullest.row || row->count > fullest.row->count))
      fullest = rows[*end];
  }
  return fullest;
}

void spaced_repair(Table *table, const Span *spans) {
  enum { WIDEST_ALIGNED = 64 };
  Placed *rows = allocate(table->count, sizeof *rows);
  for (size_t r = 0; r < table->count; spans += table->rows[r++].count)
    rows[r] = (Placed){&table->rows[r], spans};
  for (size_t first = 0, end = 0; first < table->count; first = end + 1) {
    Placed full = fullest_row(rows, first, table->count, &end);
    for (size_t r = first; r < end && full.row && full.row->count <= WIDEST_ALIGNED; r++)
      if (is_laid_out(rows[r]) && is_laid_out(full)) align(rows[r], full, &table->arena);
  }
  release(rows);
  for (Row *row = table->rows; row + 1 < table->rows + table->count; row++)
    if (row->count > row[1].count && row[1].count > 0 && is_wordy(row) && !is_wordy(row + 1))
      regroup_header(row, row[1].count, &table->arena);
}
