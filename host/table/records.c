#include "table/records.h"

#include "base/text.h"
#include "table/numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_TITLE = 200 };

typedef struct {
  size_t filled, numbers;
  const TableCell *first; /* that is filled; NULL in a blank row */
  bool comment;
} RowContent;

static RowContent shape_of(const TableRow *row) {
  RowContent shape = {0};
  for (size_t c = 0; c < row->count; c++) {
    const TableCell *cell = &row->cells[c];
    if (!*cell->text) continue;
    if (!shape.filled++) shape.first = cell;
    if (!isnan(cell->number)) shape.numbers++;
  }
  const char *start = row_cell(row, 0)->text;
  bool sheet_error =
      *start == '#' && (strchr("!?", start[strlen(start) - 1]) || text_is_missing(start));
  shape.comment = (*start == '#' && !sheet_error) || strncmp(start, "```", 3) == 0;
  return shape;
}

static bool is_text_row(RowContent shape) {
  return shape.filled && !shape.numbers && !shape.comment;
}

/* A line such as "Batch:, 12" belongs to the title if a header follows before any record. */
static bool is_title_entry(const DecodedTable *table, size_t row) {
  for (size_t r = row; r < table->count && r < row + LONGEST_TITLE; r++) {
    RowContent shape = shape_of(&table->rows[r]);
    if (!shape.filled || shape.comment) continue;
    if (is_text_row(shape)) return true;
    if (!isnan(shape.first->number) || (shape.filled > 2 && !strchr(shape.first->text, ':'))) break;
  }
  return false;
}

static size_t first_record(const DecodedTable *table) {
  for (size_t r = 0; r < table->count; r++) {
    RowContent shape = shape_of(&table->rows[r]);
    if (shape.numbers && !shape.comment && !is_title_entry(table, r)) return r;
  }
  return table->count;
}

static bool looks_like_units(const TableRow *row) {
  for (size_t c = 0; c < row->count; c++) {
    const char *text = row->cells[c].text;
    if (strlen(text) > 3 && !strchr("([", *text) && !strpbrk(text, "/^")) return false;
  }
  return true;
}

/* The last row of text above the first record that spans it, passing over a row of units. */
static TableRow *find_header(const DecodedTable *table, size_t first) {
  size_t best = 0, rival = 0, needed = shape_of(&table->rows[first]).filled;
  for (size_t r = 0; r < first; r++) {
    RowContent shape = shape_of(&table->rows[r]);
    if (!is_text_row(shape)) continue;
    if (best + 1 == r && rival >= needed && rival > 1 && looks_like_units(&table->rows[r]))
      continue;
    if (shape.filled >= needed || shape.filled >= rival) {
      best = r;
      rival = shape.filled;
    }
  }
  if (rival) return &table->rows[best];
  if (first == 0 || !shape_of(&table->rows[first - 1]).comment) return NULL;
  TableCell *start = table->rows[first - 1].cells; /* as numpy.savetxt writes a header */
  start->text += strspn(start->text, "# ");
  return &table->rows[first - 1];
}

static bool same_cells(const TableRow *a, const TableRow *b) {
  for (size_t c = 0; c < a->count || c < b->count; c++)
    if (strcmp(row_cell(a, c)->text, row_cell(b, c)->text) != 0) return false;
  return true;
}

static void drop_nameless_cells(TableRow *row, const TableRow *header) {
  size_t kept = 0;
  for (size_t c = 0; c < row->count; c++)
    if (*row_cell(header, c)->text) row->cells[kept++] = row->cells[c];
  row->count = kept;
}

static bool add_record(Records *records, const TableRow *header, TableRow row, Error *error) {
  for (size_t c = 0; c < row.count; c++) {
    /* pandas and R number their rows in a first column without a name. */
    double offset = row.cells[c].number - (double)records->count;
    bool row_number = c == 0 && (offset == 0 || offset == 1);
    if (*row.cells[c].text && !*row_cell(header, c)->text && !row_number)
      return fail_input(error, "%s:%zu: '%s' is in column %zu, which has no name on line %zu",
                        records->table.path, row.line, row.cells[c].text, c + 1, header->line);
  }
  drop_nameless_cells(&row, header);
  APPEND(records->rows, records->count, row);
  return true;
}

static int compare_texts(const void *a, const void *b) {
  return strcmp(((const TableCell *)a)->text, ((const TableCell *)b)->text);
}

static bool check_names(const Records *records, Error *error) {
  const TableRow *header = &records->header;
  TableCell *sorted = duplicate(header->cells, header->count, sizeof *sorted);
  qsort(sorted, header->count, sizeof *sorted, compare_texts);
  bool ok = true;
  for (size_t c = 1; ok && c < header->count; c++)
    if (compare_texts(&sorted[c - 1], &sorted[c]) == 0)
      ok = fail_input(error, "%s:%zu: two columns are named '%s'", records->table.path,
                      header->line, sorted[c].text);
  release(sorted);
  return ok;
}

/* Writes a row of units into the header above it, as "d50 (um)". */
static void join_units(TableRow *header, const TableRow *units, Arena *arena) {
  for (size_t c = 0; c < header->count; c++) {
    const char *name = header->cells[c].text, *unit = row_cell(units, c)->text;
    if (!*name || text_is_blank(unit) || strpbrk(name, "([")) continue;
    char *both = format_string(strchr("([", *unit) ? "%s %s" : "%s (%s)", name, unit);
    header->cells[c].text = arena_adopt(arena, both);
  }
}

static bool collect(Records *records, size_t first, Notes *notes, Error *error) {
  DecodedTable *table = &records->table;
  TableRow *header = find_header(table, first);
  if (!header)
    return fail_input(error, "%s:%zu: a row of column names must come before the numbers",
                      table->path, table->rows[first].line);
  for (const TableRow *row = header + 1; row < table->rows + table->count; row++) {
    RowContent shape = shape_of(row);
    if (!shape.filled || shape.comment || same_cells(row, header)) continue;
    bool above_records = row < table->rows + first && is_text_row(shape);
    if (above_records && row == header + 1 && looks_like_units(row))
      join_units(header, row, &table->arena);
    else if (above_records)
      notes_add(notes, NOTE_WARNING, "%s:%zu: this line ('%s') is skipped; values are taken as SI",
                table->path, row->line, shape.first->text);
    else if (!add_record(records, header, *row, error))
      return false;
  }
  records->header = *header;
  records->header.cells =
      arena_adopt(&table->arena, duplicate(header->cells, header->count, sizeof(TableCell)));
  drop_nameless_cells(&records->header, header);
  if (records->count == 0) return fail_input(error, "%s has no rows of numbers", table->path);
  return check_names(records, error);
}

/* Of a workbook, the sheet with most numbers: the others are covers and notes, as a rule. */
static bool decode_fullest(DecodedTable *table, const char *path, const void *bytes, size_t size,
                           const Lexicon *lexicon, Notes *notes, Error *error) {
  size_t best = 0, most = 0, sheets = 1;
  for (size_t sheet = 0; sheet < sheets; sheet++) {
    if (!table_decode(table, path, bytes, size, (TableWanted){.sheet = sheet, .lexicon = lexicon},
                      sheet ? NULL : notes, error))
      return false;
    sheets = table->sheet_count;
    if (sheets <= 1) return true;
    size_t numbers = 0;
    for (size_t r = 0; r < table->count; r++) numbers += shape_of(&table->rows[r]).numbers;
    if (numbers > most) {
      most = numbers;
      best = sheet;
    }
    table_free(table);
  }
  if (!table_decode(table, path, bytes, size, (TableWanted){.sheet = best, .lexicon = lexicon},
                    notes, error))
    return false;
  notes_add(notes, NOTE_WARNING, "%s: of %zu sheets only '%s', which has most numbers, is read",
            path, sheets, table->sheet);
  return true;
}

bool records_decode(Records *records, const char *path, const void *bytes, size_t size,
                    const Lexicon *lexicon, Notes *notes, Error *error) {
  *records = (Records){0};
  if (!decode_fullest(&records->table, path, bytes, size, lexicon, notes, error)) return false;
  size_t first = first_record(&records->table);
  if (first == records->table.count) return fail_input(error, "%s has no rows of numbers", path);
  return collect(records, first, notes, error);
}

void records_free(Records *records) {
  release(records->rows);
  table_free(&records->table);
  *records = (Records){0};
}

static int name_character(char character) {
  return character == ' ' || character == '-' ? '_' : tolower((unsigned char)character);
}

bool header_spells(const char *header, const char *name) {
  while (*header && name_character(*header) == name_character(*name)) {
    header++;
    name++;
  }
  return !*name && (!*header || strncmp(header, " (", 2) == 0 || strncmp(header, " [", 2) == 0);
}

bool records_number(const Records *records, size_t row, size_t column, double *value,
                    Error *error) {
  const TableCell *cell = row_cell(&records->rows[row], column);
  *value = cell->number;
  if (!isnan(*value) || text_is_blank(cell->text) || text_is_missing(cell->text)) return true;
  return fail_input(error, "%s:%zu: '%s' in the column '%s' is not a number", records->table.path,
                    records->rows[row].line, cell->text, row_cell(&records->header, column)->text);
}
