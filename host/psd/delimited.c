/* Text split into cells, at the separator that makes most sense of it. */
#include "base/text.h"
#include "psd/numbers.h"
#include "psd/table_builder.h"
#include "psd/words.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { SAMPLE_BYTES = 131072, WIDEST_COUNTED = 64, LONGEST_UNIT = 12 };

/* A space stands for any run of blanks. */
static const char separators[] = "\t;,| ";

typedef struct {
  const char *at;
  char separator;
  size_t line, column;
  bool wide_gaps; /* on this line single spaces lie within cells */
  Text field;
} Scanner;

/* Leaves the scanner alone if the quote is not closed at the end of a cell, as in 1" sieve. */
static bool scan_quoted(Scanner *scanner) {
  const char *end = scanner->at + 1;
  while ((end = strchr(end, '"')) && end[1] == '"') end += 2;
  if (!end) return false;
  const char *after = end + 1 + (scanner->separator == ' ' ? 0 : strspn(end + 1, " "));
  if (*after && *after != '\n' && *after != scanner->separator) return false;
  for (const char *at = scanner->at + 1; at < end; at += 1 + (*at == '"')) {
    text_append_bytes(&scanner->field, at, 1);
    scanner->line += *at == '\n';
  }
  scanner->at = after;
  return true;
}

static bool is_unit(const char *word, size_t length) {
  char copy[LONGEST_UNIT + 1] = {0};
  if (length > LONGEST_UNIT || isdigit((unsigned char)*word)) return false;
  memcpy(copy, word, length);
  Words words = words_read(copy);
  return !words.unknown && words.known == 1 && length <= 3 &&
         (words.metres > 0 || (words.says & SAYS_GRAMS) || *word == '%');
}

/* Whether the word after a single space belongs to the cell that has reached `end`. */
static bool joins(const Scanner *scanner, const char *end) {
  const char *start = scanner->at, *next = end + 1;
  size_t length = (size_t)(end - start);
  if (*end != ' ' || !*next || isspace((unsigned char)*next)) return false;
  bool numbers =
      isdigit((unsigned char)end[-1]) && strchr("0123456789+-.", *next) && next[1] != ' ';
  if (scanner->wide_gaps && !numbers && !isdigit((unsigned char)*next)) return true;
  if (scanner->wide_gaps && isalpha((unsigned char)*start) && !numbers) return true;
  if (length == 1 && strchr("<>#%", *start)) return true;
  if (length == 3 && strncasecmp(start, "no.", 3) == 0) return true;
  bool range = strncmp(next, "- ", 2) == 0 || (length > 2 && strncmp(end - 2, " -", 2) == 0);
  if (range && scanner->column == 0) return true;
  return strchr("([/", *next) || is_unit(next, strcspn(next, " \t\n"));
}

static void scan_words(Scanner *scanner) {
  const char *end = scanner->at + strcspn(scanner->at, " \t\n");
  while (end > scanner->at && joins(scanner, end)) end += 1 + strcspn(end + 1, " \t\n");
  text_append_bytes(&scanner->field, scanner->at, (size_t)(end - scanner->at));
  scanner->at = end;
}

static bool has_wide_gaps(const char *line) {
  for (; *line && *line != '\n'; line++)
    if (*line == '\t' || (*line == ' ' && line[1] == ' '))
      return !strchr("\n", line[strspn(line, " \t")]);
  return false;
}

/* Reads one cell into `field`. Returns whether its row goes on. */
static bool scan_field(Scanner *scanner) {
  bool blanks = scanner->separator == ' ';
  scanner->field.length = 0;
  scanner->at += strspn(scanner->at, blanks ? " \t" : " ");
  if (blanks && scanner->column == 0) scanner->wide_gaps = has_wide_gaps(scanner->at);
  if (*scanner->at != '"' || !scan_quoted(scanner)) {
    size_t length = blanks ? 0 : strcspn(scanner->at, (char[]){scanner->separator, '\n', '\0'});
    text_append_bytes(&scanner->field, scanner->at, length);
    scanner->at += length;
    if (blanks) scan_words(scanner);
  }
  if (blanks) scanner->at += strspn(scanner->at, " \t");
  bool goes_on = *scanner->at && *scanner->at != '\n';
  scanner->at += *scanner->at && !(blanks && goes_on);
  scanner->line += !goes_on;
  scanner->column = goes_on ? scanner->column + 1 : 0;
  return goes_on;
}

/* The digits of a cell that is a number, a bound or a range, with or without a unit. */
static size_t digits_explained(const char *text) {
  const char *at = text + strspn(text, "<>=# ");
  Number number = number_scan(at, false);
  if (number.length == 0) return 0;
  at += number.length;
  size_t gap = strspn(at, " ");
  if (at[gap] == '-')
    at += gap + 1 + strspn(at + gap + 1, " "), at += number_scan(at, false).length;
  if (at[strcspn(at, "0123456789,;|\t")]) return 0;
  size_t digits = 0;
  for (; text < at; text++) digits += isdigit((unsigned char)*text) != 0;
  return digits;
}

/* Digits that end up in numbers count most; rows of one width, the header among them, break ties.
 */
static double separator_merit(const char *text, char separator) {
  Scanner scanner = {.at = text, .separator = separator};
  size_t digits = 0, rows = 0, of_width[WIDEST_COUNTED + 1] = {0}, commonest = 0;
  for (; *scanner.at && scanner.at < text + SAMPLE_BYTES; rows++) {
    size_t width = 0;
    for (bool more = true; more && scanner.at < text + SAMPLE_BYTES; width++) {
      more = scan_field(&scanner);
      digits += digits_explained(text_string(&scanner.field));
    }
    width = width < WIDEST_COUNTED ? width : WIDEST_COUNTED;
    if (++of_width[width] > of_width[commonest]) commonest = width;
  }
  text_free(&scanner.field);
  /* Blanks also explain the numbers in titles and names, so they must win clearly. */
  double share = separator == ' ' && commonest > 1 ? 0.6 : 1;
  return share * (double)digits +
         ((double)of_width[commonest] + (commonest > 1 ? 0.5 : 0)) / (double)(rows + 1);
}

static char best_separator(const char *text) {
  char best = 0;
  double most = -1;
  for (const char *separator = separators; *separator; separator++) {
    if (*separator == ' ' && !strpbrk(text, " \t")) continue;
    double merit = separator_merit(text, *separator);
    if (merit > most) most = merit, best = *separator;
  }
  return best;
}

static bool is_wordy(const Row *row) {
  for (size_t c = 0; c < row->count; c++)
    if (digits_explained(row->cells[c].text)) return false;
  return row->count > 0;
}

/* A header's cell ends with a unit, or where words about sizes give way to words about amounts. */
static bool starts_cell(const char *so_far, const char *word) {
  Words before = words_read(so_far), next = words_read(word);
  bool sizes = before.metres > 0 || (before.says & SAYS_ANY_SIZE);
  if (strchr(")]", so_far[strlen(so_far) - 1])) return true;
  if (sizes) return (next.says & SAYS_ANY_AMOUNT) != 0;
  return (before.says & SAYS_ANY_AMOUNT) && (next.says & SAYS_ANY_SIZE);
}

/* Single blanks part a header's words as they do its cells. Joins the words into `count` cells, or
 * failing that into one, which is then a title: no name must stand above the wrong column. */
static void regroup_header(Row *header, size_t count, Arena *arena) {
  Text *cells = allocate(header->count, sizeof *cells), whole = {0};
  size_t last = 0;
  for (size_t c = 0; c < header->count; c++) {
    const char *word = header->cells[c].text;
    last += cells[last].length && starts_cell(cells[last].data, word);
    text_printf(&cells[last], "%s%s", cells[last].length ? " " : "", word);
    text_printf(&whole, "%s%s", c ? " " : "", word);
  }
  for (size_t c = 0; c <= last; c++) header->cells[c].text = arena_adopt(arena, cells[c].data);
  arena_adopt(arena, whole.data);
  if (last + 1 != count) header->cells[0].text = whole.data;
  header->count = last + 1 == count ? count : 1;
  free(cells);
}

static void regroup_headers(Table *table) {
  for (size_t r = 0; r + 1 < table->count; r++) {
    Row *row = &table->rows[r];

    if (row->count > row[1].count && row[1].count > 0 && is_wordy(row) && !is_wordy(row + 1))
      regroup_header(row, row[1].count, &table->arena);
  }
}

bool delimited_read(TableBuilder *builder, const char *utf8, char *separator) {
  Scanner scanner = {.at = utf8, .line = 1};
  const char *hint = utf8 + (*utf8 == '"'); /* Excel's first line, sep=; */
  if (strncasecmp(hint, "sep=", 4) == 0 && ispunct((unsigned char)hint[4]) && hint[4] != '"') {
    scanner.separator = hint[4];
    scanner.at += strcspn(utf8, "\n");
  } else {
    scanner.separator = best_separator(utf8);
  }
  *separator = scanner.separator;
  bool ok = true;
  while (ok && *scanner.at) {
    size_t line = scanner.line;
    for (bool more = true; ok && more;) {
      size_t column = scanner.column;
      more = scan_field(&scanner);
      ok = builder_set(builder, column, scanner.field.data, scanner.field.length, NAN);
    }
    ok = ok && builder_end_row(builder, line);
  }
  text_free(&scanner.field);
  if (ok && *separator == ' ') regroup_headers(builder->table);
  return ok;
}
