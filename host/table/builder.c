#include "table/builder.h"

#include "base/context.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <utf8proc.h>

enum { POOL_BYTES = 65536 };

static void *from_pool(TableBuilder *builder, size_t size) {
  size = (size + sizeof(double) - 1) / sizeof(double) * sizeof(double);
  if (size > builder->room) {
    builder->room = size > POOL_BYTES ? size : POOL_BYTES;
    builder->pool = arena_allocate(&builder->table->arena, builder->room, 1);
  }
  builder->room -= size;
  return builder->pool + builder->room;
}

/* The ASCII character that a look-alike stands for; 0 for an invisible one. */
static int32_t look_alike(int32_t code) {
  if (code >= 0xFF01 && code <= 0xFF5E) return code - 0xFF01 + '!';
  if (code == 0x2212) return '-';
  utf8proc_category_t category = utf8proc_category(code);
  if (category == UTF8PROC_CATEGORY_CF) return 0;
  return category == UTF8PROC_CATEGORY_ZS || category == UTF8PROC_CATEGORY_CC ? ' ' : code;
}

static const char *tidy_text(TableBuilder *builder, const char *text, size_t length) {
  char *tidy = from_pool(builder, length + 1);
  size_t kept = 0;
  /* Spreadsheets keep a number as text by writing '12 or ="12". */
  size_t marked = length > 1 && *text == '\'' && isdigit((unsigned char)text[1]);
  if (length > 2 && text[0] == '=' && text[1] == '"') marked = 2;
  if (marked && text[length - 1] == text[marked - 1]) length--;
  for (size_t at = marked; at < length;) {
    int32_t code = 0;
    utf8proc_ssize_t size =
        utf8proc_iterate((const uint8_t *)text + at, (utf8proc_ssize_t)(length - at), &code);
    at += size > 0 ? (size_t)size : 1;
    code = size > 0 ? look_alike(code) : 0;
    if (code == 0 || (code == ' ' && (kept == 0 || tidy[kept - 1] == ' '))) continue;
    kept += (size_t)utf8proc_encode_char(code, (uint8_t *)tidy + kept);
  }
  tidy[kept - (kept && tidy[kept - 1] == ' ')] = '\0';
  return tidy;
}

bool builder_is_within(TableBuilder *builder, Limit limit, size_t amount) {
  return limit_check(limit, (double)amount, builder->error) ||
         fail_input(builder->error, "%s: at least %s", builder->table->path,
                    builder->error->message);
}

bool builder_set(TableBuilder *builder, size_t column, const char *text, size_t length,
                 double number) {
  if (length == 0 || column < builder->count) return true;
  if (!builder_is_within(builder, LIMIT_TABLE_CELLS, builder->total + column + 1)) return false;
  TableCell cell = {tidy_text(builder, text, length), number};
  if (!*cell.text) return true;
  while (builder->count < column) APPEND(builder->cells, builder->count, (TableCell){"", NAN});
  APPEND(builder->cells, builder->count, cell);
  return true;
}

bool builder_end_row(TableBuilder *builder, size_t line) {
  DecodedTable *table = builder->table;
  TableRow row = {.count = builder->count, .line = line};
  if (row.count) {
    row.cells = from_pool(builder, row.count * sizeof(TableCell));
    memcpy(row.cells, builder->cells, row.count * sizeof(TableCell));
  }
  APPEND(table->rows, table->count, row);
  builder->total += row.count;
  builder_free(builder);
  return builder_is_within(builder, LIMIT_ROWS, table->count) && may_go_on(builder->error);
}

void builder_free(TableBuilder *builder) {
  release(builder->cells);
  builder->cells = NULL;
  builder->count = 0;
}
