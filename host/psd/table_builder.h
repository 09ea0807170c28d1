/* Fills a Table cell by cell, within the limits on rows and cells. */
#pragma once
#include "psd/table.h"

typedef struct {
  Table *table;
  Error *error;
  Cell *cells; /* of the open row */
  size_t count, total;
  char *pool;
  size_t room;
} TableBuilder;

/* Sets a cell of the open row, to the right of those already set. `number` may be NaN. */
bool builder_set(TableBuilder *builder, size_t column, const char *text, size_t length,
                 double number);
bool builder_end_row(TableBuilder *builder, size_t line);
void builder_free(TableBuilder *builder);

/* The two sources of cells. `separator` is set to the one found. */
bool delimited_read(TableBuilder *builder, const char *utf8, bool several_columns, char *separator);
bool workbook_read(TableBuilder *builder, const void *bytes, size_t size, size_t sheet);
