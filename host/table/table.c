#include "table/table.h"

#include "base/limits.h"
#include "table/builder.h"
#include "table/encoding.h"
#include "table/numbers.h"

#include <math.h>
#include <string.h>

static const TableCell empty_cell = {"", NAN};

const TableCell *row_cell(const TableRow *row, size_t column) {
  return column < row->count ? &row->cells[column] : &empty_cell;
}

static bool starts_with(const void *bytes, size_t size, const char *signature) {
  return size >= strlen(signature) && memcmp(bytes, signature, strlen(signature)) == 0;
}

static bool read_text(TableBuilder *builder, const char *bytes, size_t size, TableWanted wanted,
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
  bool ok = builder_is_within(builder, LIMIT_ROWS, lines) &&
            text_decode(path, bytes, size, wanted.lexicon, &utf8, notes, builder->error);
  if (ok && utf8.data[strspn(utf8.data, " \t\n")] == '\0')
    ok = fail_input(builder->error, "%s is empty", path);
  ok = ok && delimited_read(builder, utf8.data, wanted, separator);
  text_free(&utf8);
  return ok;
}

bool table_decode(DecodedTable *table, const char *path, const void *bytes, size_t size,
                  TableWanted wanted, Notes *notes, Error *error) {
  *table = (DecodedTable){0};
  table->path = arena_string(&table->arena, path);
  TableBuilder builder = {.table = table, .error = error};
  char separator = 0;
  bool ok = starts_with(bytes, size, "PK\x03\x04")
                ? workbook_read(&builder, bytes, size, wanted.sheet)
                : read_text(&builder, size ? bytes : "", size, wanted, &separator, notes);
  builder_free(&builder);
  if (ok && table->count) table_parse_numbers(table, separator, notes);
  return ok;
}

void table_free(DecodedTable *table) {
  release(table->rows);
  arena_free(&table->arena);
  *table = (DecodedTable){0};
}
