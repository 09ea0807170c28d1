#include "base/columns.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void columns_add(Columns *table, const char *format, ...) {
  char cell[512];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cell, sizeof cell, format, arguments);
  va_end(arguments);
  APPEND(table->cells, table->count, duplicate_string(cell));
}

static int characters_in(const char *text) {
  int count = 0;
  for (; *text; text++) count += (*text & 0xc0) != 0x80;
  return count;
}

void columns_print(Columns *table, Text *text) {
  int *widths = allocate(table->width, sizeof *widths);
  for (size_t i = 0; i < table->count; i++) {
    int characters = characters_in(table->cells[i]);
    if (characters > widths[i % table->width]) widths[i % table->width] = characters;
  }
  int padding = 0;
  for (size_t i = 0; i < table->count; i++) {
    size_t column = i % table->width;
    padding = column ? padding + 2 : 2;
    if (*table->cells[i]) {
      text_printf(text, "%*s%s", padding, "", table->cells[i]);
      padding = 0;
    }
    padding += widths[column] - characters_in(table->cells[i]);
    if (column + 1 == table->width) text_append(text, "\n");
    release(table->cells[i]);
  }
  release(widths);
  release((void *)table->cells);
  *table = (Columns){.width = table->width};
}
