/* A user's table, decoded into cells: text in any usual encoding, separator and decimal mark, or a
 * sheet of an xlsx workbook. */
#pragma once
#include "base/memory.h"
#include "base/notes.h"

typedef struct {
  const char *text; /* UTF-8, trimmed, without quotes; "" if empty */
  double number;    /* NaN unless the whole cell is a finite number; "12%" is text */
} Cell;

/* Empty cells at the end of a row are dropped, so a blank row has none. */
typedef struct {
  Cell *cells;
  size_t count;
  size_t line; /* in the file or sheet, from 1 */
} Row;

typedef struct {
  const char *path;
  Row *rows;
  size_t count;
  bool decimal_comma;
  size_t sheet_count; /* 0 for text */
  const char *sheet;  /* its name, or NULL for text */
  Arena arena;
} Table;

typedef struct {
  size_t sheet;         /* among a workbook's visible ones, from 0 */
  bool several_columns; /* so that a line such as 75,13 is not one number */
} TableWanted;

/* Decodes a file's bytes; `path` is for messages. Call table_free whether or not it succeeds. */
bool table_decode(Table *table, const char *path, const void *bytes, size_t size,
                  TableWanted wanted, Notes *notes, Error *error);
void table_free(Table *table);

/* An empty cell beyond the end of the row. */
const Cell *row_cell(const Row *row, size_t column);
