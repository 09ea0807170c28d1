#include "psd/table.h"

#include "base/limits.h"
#include "psd/encoding.h"
#include "psd/numbers.h"
#include "psd/table_builder.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

enum { POOL_BYTES = 65536 };
static const Cell empty_cell = {"", NAN};

const Cell *row_cell(const Row *row, size_t column) {
  return column < row->count ? &row->cells[column] : &empty_cell;
}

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

static bool within(TableBuilder *builder, Limit limit, size_t amount) {
  return limit_check(limit, (double)amount, builder->error) ||
         fail_input(builder->error, "%s: at least %s", builder->table->path,
                    builder->error->message);
}

bool builder_set(TableBuilder *builder, size_t column, const char *text, size_t length,
                 double number) {
  if (length == 0 || column < builder->count) return true;
  if (!within(builder, LIMIT_TABLE_CELLS, builder->total + column + 1)) return false;
  Cell cell = {tidy_text(builder, text, length), number};
  if (!*cell.text) return true;
  while (builder->count < column) APPEND(builder->cells, builder->count, empty_cell);
  APPEND(builder->cells, builder->count, cell);
  return true;
}

bool builder_end_row(TableBuilder *builder, size_t line) {
  Table *table = builder->table;
  Row row = {.count = builder->count, .line = line};
  if (row.count) {
    row.cells = from_pool(builder, row.count * sizeof(Cell));
    memcpy(row.cells, builder->cells, row.count * sizeof(Cell));
  }
  APPEND(table->rows, table->count, row);
  builder->total += row.count;
  builder_free(builder);
  return within(builder, LIMIT_ROWS, table->count);
}

void builder_free(TableBuilder *builder) {
  release(builder->cells);
  builder->cells = NULL, builder->count = 0;
}

static bool starts_with(const void *bytes, size_t size, const char *signature) {
  return size >= strlen(signature) && memcmp(bytes, signature, strlen(signature)) == 0;
}

static bool read_text(TableBuilder *builder, const char *bytes, size_t size, bool several_columns,
                      char *separator, Notes *notes) {
  static const char *const foreign[][2] = {
      {"\xD0\xCF\x11\xE0", "an old or password-protected Excel workbook; save it as xlsx or CSV"},
      {"%PDF-", "a PDF document; export the table as text or xlsx"},
      {"{\"", "JSON; export the table as CSV or xlsx"},
      {"{\n", "JSON; export the table as CSV or xlsx"},
      {"[{", "JSON; export the table as CSV or xlsx"},
      {"{\\rtf", "a rich-text document; export the table as CSV or xlsx"},
      {"<?xml", "XML; open it in a spreadsheet and save it as xlsx or CSV"},
      {"<html", "a web page; open it in a spreadsheet and save it as xlsx or CSV"},
      {"<!DOCTYPE", "a web page; open it in a spreadsheet and save it as xlsx or CSV"},
      {"\x1F\x8B", "compressed with gzip; unpack it first"}};
  const char *path = builder->table->path;
  for (size_t i = 0; i < COUNT_OF(foreign); i++)
    if (starts_with(bytes, size, foreign[i][0]))
      return fail_input(builder->error, "%s is %s", path, foreign[i][1]);
  size_t lines = 0;
  for (size_t i = 0; i < size; i++) lines += bytes[i] == '\n';
  Text utf8 = {0};
  bool ok = within(builder, LIMIT_ROWS, lines) &&
            text_decode(path, bytes, size, &utf8, notes, builder->error);
  if (ok && utf8.data[strspn(utf8.data, " \t\n")] == '\0')
    ok = fail_input(builder->error, "%s is empty", path);
  ok = ok && delimited_read(builder, utf8.data, several_columns, separator);
  text_free(&utf8);
  return ok;
}

bool table_decode(Table *table, const char *path, const void *bytes, size_t size,
                  TableWanted wanted, Notes *notes, Error *error) {
  *table = (Table){0};
  table->path = arena_string(&table->arena, path);
  TableBuilder builder = {.table = table, .error = error};
  char separator = 0;
  bool ok =
      starts_with(bytes, size, "PK\x03\x04")
          ? workbook_read(&builder, bytes, size, wanted.sheet)
          : read_text(&builder, size ? bytes : "", size, wanted.several_columns, &separator, notes);
  builder_free(&builder);
  if (ok && table->count) table_parse_numbers(table, separator, notes);
  return ok;
}

void table_free(Table *table) {
  release(table->rows);
  arena_free(&table->arena);
  *table = (Table){0};
}
