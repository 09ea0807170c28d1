/* The cells of one sheet of an xlsx workbook. */
#include "base/attempt.h"
#include "base/limits.h"
#include "table/archive.h"
#include "table/builder.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FORMAT_IDS = 1024, MOST_COLUMNS = 16384 };

/* Many cells may share one long string, so only its start is copied. */
enum { LONGEST_CELL = 256 };

/* A date or a time is stored as a number of days, which must not pass for a measurement. */
typedef enum { SHOWN_AS_NUMBER, SHOWN_AS_DATE, SHOWN_AS_TIME } Shown;

typedef struct {
  TableBuilder *builder;
  size_t wanted;
  char *relation, *part; /* of the wanted sheet */
  Text strings;          /* shared strings, each ending in NUL */
  size_t *starts, string_count;
  Shown formats[FORMAT_IDS], *styles;
  size_t style_count;
  bool in_cell_styles, phonetic;
  /* The open row and cell */
  size_t line, column;
  char type;
  Shown shown;
  bool formula, has_value;
  Text value;
} Workbook;

static bool is(const char *name, const char *wanted) { return strcmp(name, wanted) == 0; }

static size_t index_attribute(const char **attributes, const char *name) {
  return strtoul(xml_attribute(attributes, name), NULL, 10);
}

static bool open_sheet_list(void *state, const char *name, const char **attributes) {
  Workbook *book = state;
  DecodedTable *table = book->builder->table;
  if (!is(name, "sheet") || strstr(xml_attribute(attributes, "state"), "idden")) return true;
  if (table->sheet_count++ != book->wanted) return true;
  table->sheet = arena_string(&table->arena, xml_attribute(attributes, "name"));
  book->relation = duplicate_string(xml_attribute(attributes, "id"));
  return true;
}

static bool open_relation(void *state, const char *name, const char **attributes) {
  Workbook *book = state;
  if (book->part || !is(name, "Relationship")) return true;
  const char *target = xml_attribute(attributes, "Target");
  if (is(xml_attribute(attributes, "Id"), book->relation))
    book->part = *target == '/' ? duplicate_string(target + 1) : format_string("xl/%s", target);
  return true;
}

static Shown shown_by_code(const char *code) {
  Shown shown = SHOWN_AS_NUMBER;
  for (; *code; code++) {
    bool bracket = *code == '[' && !strchr("hms", code[1]);
    const char *end = *code == '"' ? strchr(code + 1, '"') : bracket ? strchr(code, ']') : NULL;
    if (end)
      code = end;
    else if (*code == '\\' && code[1])
      code++;
    else if (strchr("dyDY", *code))
      return SHOWN_AS_DATE;
    else if (*code == ':')
      shown = SHOWN_AS_TIME;
  }
  return shown;
}

static bool open_style(void *state, const char *name, const char **attributes) {
  Workbook *book = state;
  size_t id = index_attribute(attributes, "numFmtId");
  if (id >= FORMAT_IDS) id = 0;
  if (is(name, "numFmt") && id)
    book->formats[id] = shown_by_code(xml_attribute(attributes, "formatCode"));
  if (is(name, "cellXfs")) book->in_cell_styles = true;
  if (is(name, "xf") && book->in_cell_styles)
    APPEND(book->styles, book->style_count, book->formats[id]);
  return true;
}

static bool open_string(void *state, const char *name, const char **attributes) {
  (void)attributes;
  Workbook *book = state;
  if (is(name, "rPh")) book->phonetic = true;
  if (!is(name, "si")) return true;
  text_append_bytes(&book->strings, "", 1);
  APPEND(book->starts, book->string_count, book->strings.length);
  return true;
}

/* Gathers the runs of a rich text, without its reading aids. */
static void close_text(Workbook *book, const char *name, const Text *text, Text *into) {
  if (is(name, "rPh")) book->phonetic = false;
  if (is(name, "t") && !book->phonetic) text_append(into, text_string(text));
}

static bool close_string(void *state, const char *name, const Text *text) {
  Workbook *book = state;
  close_text(book, name, text, &book->strings);
  return true;
}

static void open_cell(Workbook *book, const char **attributes) {
  size_t column = 0, style = index_attribute(attributes, "s");
  const char *at = xml_attribute(attributes, "r"), *type = xml_attribute(attributes, "t");
  for (; isupper((unsigned char)*at) && column <= MOST_COLUMNS; at++)
    column = column * 26 + (size_t)(*at - 'A' + 1);
  if (column) book->column = column - 1;
  book->type = is(type, "s") ? 's' : is(type, "b") ? 'b' : !*type || is(type, "n") ? 'n' : 't';
  book->shown = style < book->style_count ? book->styles[style] : SHOWN_AS_NUMBER;
  book->formula = false;
  book->has_value = false;
  book->value.length = 0;
  text_append(&book->value, "");
}

static bool open_in_sheet(void *state, const char *name, const char **attributes) {
  Workbook *book = state;
  if (is(name, "c")) open_cell(book, attributes);
  if (is(name, "f")) book->formula = true;
  if (is(name, "rPh")) book->phonetic = true;
  if (!is(name, "row")) return true;
  size_t stated = index_attribute(attributes, "r"), next = book->line + 1;
  book->line = stated > next ? stated : next;
  book->column = 0;
  return book->line == next || builder_end_row(book->builder, next); /* one blank row for a gap */
}

static double rewrite_number(Workbook *book) {
  char *end = NULL;
  double number = strtod(text_string(&book->value), &end);
  if (book->value.length == 0 || *end || !isfinite(number)) return NAN;
  book->value.length = 0;
  double seconds = round(number * 86400);
  if (book->shown == SHOWN_AS_NUMBER)
    text_printf(&book->value, "%.15g", number);
  else if (book->shown == SHOWN_AS_DATE)
    text_printf(&book->value, "date %.15g", number);
  else
    text_printf(&book->value, "%.0f:%02.0f:%02.0f", floor(seconds / 3600),
                floor(fmod(seconds, 3600) / 60), fmod(seconds, 60));
  return book->shown == SHOWN_AS_NUMBER ? number : NAN;
}

static bool close_cell(Workbook *book) {
  double number = book->type == 'n' ? rewrite_number(book) : NAN;
  const char *text = text_string(&book->value);
  if (book->type == 'b') text = *text == '1' ? "TRUE" : "FALSE";
  if (book->type == 's' && *text) {
    size_t index = strtoul(text, NULL, 10);
    text = index < book->string_count ? book->strings.data + book->starts[index] : "#REF!";
  }
  if (book->formula && !book->has_value) text = "(a formula saved without its value)";
  return builder_set(book->builder, book->column++, text, strnlen(text, LONGEST_CELL), number);
}

static bool close_in_sheet(void *state, const char *name, const Text *text) {
  Workbook *book = state;
  close_text(book, name, text, &book->value);
  if (is(name, "v")) {
    text_append(&book->value, text_string(text));
    book->has_value = text->length > 0 || book->type == 't';
  }
  if (is(name, "c")) return close_cell(book);
  return !is(name, "row") || builder_end_row(book->builder, book->line);
}

static bool parse_if_present(Archive *archive, const char *part, XmlHandlers handlers,
                             Workbook *book) {
  return !archive_has(archive, part) || archive_parse(archive, part, handlers, book);
}

static bool read_parts(Archive *archive, Workbook *book) {
  for (size_t id = 14; id <= 22; id++)
    book->formats[id] = id >= 18 && id <= 21 ? SHOWN_AS_TIME : SHOWN_AS_DATE;
  for (size_t id = 45; id <= 47; id++) book->formats[id] = SHOWN_AS_TIME;
  if (!archive_parse(archive, "xl/workbook.xml", (XmlHandlers){.open = open_sheet_list}, book))
    return false;
  if (book->relation && !archive_parse(archive, "xl/_rels/workbook.xml.rels",
                                       (XmlHandlers){.open = open_relation}, book))
    return false;
  if (!book->part) return fail_input(archive->error, "%s has no visible sheet", archive->path);
  return parse_if_present(archive, "xl/styles.xml", (XmlHandlers){.open = open_style}, book) &&
         parse_if_present(archive, "xl/sharedStrings.xml", (XmlHandlers){open_string, close_string},
                          book) &&
         archive_parse(archive, book->part, (XmlHandlers){open_in_sheet, close_in_sheet}, book);
}

static void close_archive(void *archive) { archive_close(archive); }

bool workbook_read(TableBuilder *builder, const void *bytes, size_t size, size_t sheet) {
  Archive archive = {.path = builder->table->path, .error = builder->error};
  IF_OUT_OF_MEMORY(close_archive, &archive);
  Workbook book = {.builder = builder, .wanted = sheet};
  bool ok = archive_open(&archive, bytes, size) && read_parts(&archive, &book);
  if (ok && !limit_check(LIMIT_SHEETS, (double)builder->table->sheet_count, archive.error))
    ok = fail_input(archive.error, "%s: %s", archive.path, archive.error->message);
  archive_close(&archive);
  release(book.relation);
  release(book.part);
  release(book.starts);
  release(book.styles);
  text_free(&book.strings);
  text_free(&book.value);
  return ok;
}
