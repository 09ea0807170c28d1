/* Tables of text, aligned whatever UTF-8 their cells hold. */
#pragma once
#include "base/text.h"

#include <stddef.h>

/* Set `width`, add the cells row by row, then print. */
typedef struct {
  size_t width;
  char **cells;
  size_t count;
} Columns;

void columns_add(Columns *table, const char *format, ...) PRINTF_LIKE(2);

/* Also frees the cells. */
void columns_print(Columns *table, Text *text);
