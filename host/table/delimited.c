/* Text split into cells, at the separator that makes most sense of it. */
#include "base/text.h"
#include "table/builder.h"
#include "table/numbers.h"
#include "table/spaced.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { SAMPLE_BYTES = 131072, WIDEST_COUNTED = 64, LONGEST_UNIT = 12 };

/* Blanks also explain the numbers in titles and names, so they must win clearly. */
static const double BLANKS_DISCOUNT = 0.6;

/* A space stands for any run of blanks. */
static const char separators[] = "\t;,| ";

typedef struct {
  const char *at;
  char separator;
  size_t line, column;
  bool wide_gaps; /* on this line single spaces lie within cells */
  Text field;
  const Lexicon *lexicon;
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

static bool is_unit(const Scanner *scanner, const char *word, size_t length) {
  char copy[LONGEST_UNIT + 1] = {0};
  length -= length && word[length - 1] == ':';
  if (length > LONGEST_UNIT || isdigit((unsigned char)*word)) return false;
  memcpy(copy, word, length);
  return scanner->lexicon->is_unit(copy);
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
  return strchr("([/", *next) || is_unit(scanner, next, strcspn(next, " \t\n"));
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

/* The comma of an unquoted name such as D[4,3] or D(v,0.5) parts no cells. */
static size_t plain_length(const char *at, char separator) {
  const char ends[] = {separator, '\n', '\0'};
  size_t length = strcspn(at, ends);
  if (at[length] != ',' || length < 3 || !isalpha((unsigned char)*at) ||
      !strchr("([", at[length - 2]))
    return length;
  const char *close = at + length + 1 + strspn(at + length + 1, " 0123456789.");
  return *close == ')' || *close == ']' ? (size_t)(close - at) + strcspn(close, ends) : length;
}

/* Reads one cell into `field`. Returns whether its row goes on. */
static bool scan_field(Scanner *scanner) {
  bool blanks = scanner->separator == ' ';
  scanner->field.length = 0;
  text_append(&scanner->field, "");
  scanner->at += strspn(scanner->at, blanks ? " \t" : " ");
  if (blanks && scanner->column == 0) scanner->wide_gaps = has_wide_gaps(scanner->at);
  if (*scanner->at != '"' || !scan_quoted(scanner)) {
    size_t length = blanks ? 0 : plain_length(scanner->at, scanner->separator);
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

/* The digits of a cell that is a number, with or without a unit, or another kind of value. */
static size_t digits_explained(const char *text, const Lexicon *lexicon) {
  size_t digits = 0;
  for (const char *at = text; *at; at++) digits += isdigit((unsigned char)*at) != 0;
  if (digits == 0) return 0;
  const char *at = text + strspn(text, "<>=#'\" ");
  size_t length = number_scan(at, false).length;
  if (length && !strpbrk(at + length, "0123456789,;|\t")) return digits;
  if (length && text_is_scatter(at + length)) return digits;
  if (strpbrk(text, ";|\t")) return 0;
  for (at = strchr(text, ','); at; at = strchr(at + 1, ','))
    if (at == text || !isdigit((unsigned char)at[-1]) || !isdigit((unsigned char)at[1])) return 0;
  return lexicon->is_value(text) ? digits : 0;
}

/* Digits that end up in numbers count most; rows of one width, the header among them, break ties.
 */
static double separator_merit(const char *text, char separator, TableWanted wanted) {
  Scanner scanner = {.at = text, .separator = separator, .lexicon = wanted.lexicon};
  size_t digits = 0, rows = 0, of_width[WIDEST_COUNTED + 1] = {0}, commonest = 0;
  for (; *scanner.at && scanner.at < text + SAMPLE_BYTES;) {
    size_t width = 0, in_row = 0;
    for (bool more = true; more && scanner.at < text + SAMPLE_BYTES; width++) {
      more = scan_field(&scanner);
      in_row += digits_explained(text_string(&scanner.field), wanted.lexicon);
    }
    if (width == 1 && (scanner.field.length == 0 || wanted.several_columns)) continue;
    digits += in_row;
    rows++;
    width = width < WIDEST_COUNTED ? width : WIDEST_COUNTED;
    if (++of_width[width] > of_width[commonest]) commonest = width;
  }
  text_free(&scanner.field);
  double share = separator == ' ' && commonest > 1 ? BLANKS_DISCOUNT : 1;
  return share * (double)digits +
         ((double)of_width[commonest] + (commonest > 1 ? 0.5 : 0)) / (double)(rows + 1);
}

static char best_separator(const char *text, TableWanted wanted) {
  char best = 0;
  double most = -1;
  for (const char *separator = separators; *separator; separator++) {
    if (*separator == ' ' && !strpbrk(text, " \t")) continue;
    double merit = separator_merit(text, *separator, wanted);
    if (merit > most) {
      most = merit;
      best = *separator;
    }
  }
  return best;
}

static uint32_t characters_between(const char *start, const char *end) {
  uint32_t count = 0;
  for (; start < end; start++) count += ((unsigned char)*start & 0xC0) != 0x80;
  return count;
}

/* `spans` gets the place of each cell that blanks part. */
static bool read_row(Scanner *scanner, TableBuilder *builder, CellSpan **spans,
                     size_t *span_count) {
  size_t line = scanner->line;
  const char *counted = scanner->at;
  bool has_tabs = counted[strcspn(counted, "\t\n")] == '\t';
  uint32_t place = 0;
  for (bool more = true; more;) {
    size_t column = scanner->column, before = builder->count;
    const char *start = scanner->at + strspn(scanner->at, " ");
    more = scan_field(scanner);
    if (!builder_set(builder, column, scanner->field.data, scanner->field.length, NAN))
      return false;
    if (scanner->separator != ' ' || builder->count == before) continue;
    place += characters_between(counted, start);
    counted = start;
    const char *text = scanner->field.data;
    CellSpan span = {
        place, place + (has_tabs ? 0 : characters_between(text, text + scanner->field.length))};
    for (; before < builder->count; before++) APPEND(*spans, *span_count, span);
  }
  return builder_end_row(builder, line);
}

bool delimited_read(TableBuilder *builder, const char *utf8, TableWanted wanted, char *separator) {
  Scanner scanner = {.at = utf8, .line = 1, .lexicon = wanted.lexicon};
  const char *hint = utf8 + (*utf8 == '"'); /* Excel's first line, sep=; */
  if (strncasecmp(hint, "sep=", 4) == 0 && ispunct((unsigned char)hint[4]) && hint[4] != '"') {
    scanner.separator = hint[4];
    scanner.at += strcspn(utf8, "\n");
  } else {
    scanner.separator = best_separator(utf8, wanted);
  }
  *separator = scanner.separator;
  CellSpan *spans = NULL;
  size_t span_count = 0;
  bool ok = true;
  while (ok && *scanner.at) ok = read_row(&scanner, builder, &spans, &span_count);
  if (ok && spans) spaced_repair(builder->table, spans, wanted.lexicon);
  text_free(&scanner.field);
  release(spans);
  return ok;
}
