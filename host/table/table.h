/* A user's table, decoded into cells: text in any usual encoding, separator and decimal mark, or a
 * sheet of an xlsx workbook. */
#pragma once
#include "base/memory.h"
#include "base/notes.h"
#include "table/lexicon.h"

typedef struct {
  const char *text; /* UTF-8, trimmed, without quotes; "" if empty */
  double number;    /* NaN unless the whole cell is a finite number; "12%" is text */
} TableCell;

/* Empty cells at the end of a row are dropped, so a blank row has none. */
typedef struct {
  TableCell *cells;
  size_t count;
  size_t line; /* in the file or sheet, from 1 */
} TableRow;

typedef struct {
  const char *path;
  TableRow *rows;
  size_t count;
  bool decimal_comma;
  size_t sheet_count; /* 0 for text */
  const char *sheet;  /* its name, or NULL for text */
  Arena arena;
} DecodedTable;

typedef struct {
  size_t sheet;         /* among a workbook's visible ones, from 0 */
  bool several_columns; /* so that a line such as 75,13 is not one number */
  const Lexicon *lexicon;
} TableWanted;

/* Decodes a file's bytes; `path` is for messages. Call table_free whether or not it succeeds. */
bool table_decode(DecodedTable *table, const char *path, const void *bytes, size_t size,
                  TableWanted wanted, Notes *notes, Error *error);
void table_free(DecodedTable *table);

/* An empty cell beyond the end of the row. */
const TableCell *row_cell(const TableRow *row, size_t column);
