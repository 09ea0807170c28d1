/* Fills a table cell by cell, within the limits on rows and cells. */
#pragma once
#include "base/limits.h"
#include "table/table.h"

typedef struct {
  DecodedTable *table;
  Error *error;
  TableCell *cells; /* of the open row */
  size_t count, total;
  char *pool;
  size_t room;
} TableBuilder;

/* Sets a cell of the open row, to the right of those already set. `number` may be NaN. */
bool builder_set(TableBuilder *builder, size_t column, const char *text, size_t length,
                 double number);
bool builder_end_row(TableBuilder *builder, size_t line);
/* As limit_check, with the file's name. */
bool builder_is_within(TableBuilder *builder, Limit limit, size_t amount);
void builder_free(TableBuilder *builder);

/* The two sources of cells. `separator` is set to the one found. */
bool delimited_read(TableBuilder *builder, const char *utf8, TableWanted wanted, char *separator);
bool workbook_read(TableBuilder *builder, const void *bytes, size_t size, size_t sheet);
