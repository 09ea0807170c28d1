#include "table/numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_NUMBER = 80 };

static size_t digits_at(const char *text) {
  size_t count = 0;
  while (isdigit((unsigned char)text[count])) count++;
  return count;
}

/* The end of the integer part, with its groups of three digits, if `group` parts them. */
static size_t grouped_end(const char *text, char group) {
  size_t end = digits_at(text);
  if (end == 0 || end > 3 || *text == '0') return end;
  while (text[end] == group && digits_at(text + end + 1) == 3) end += 4;
  return end;
}

static size_t exponent_length(const char *text) {
  if (!*text || !strchr("eEdD", *text)) return 0;
  size_t sign = text[1] == '+' || text[1] == '-', digits = digits_at(text + 1 + sign);
  return digits && (sign || toupper(*text) == 'E') ? 1 + sign + digits : 0;
}

/* Finds the end of the integer part, and what the marks tell. */
static size_t integer_end(const char *text, bool decimal_comma, DecimalMark *mark) {
  size_t plain = digits_at(text);
  char group = text[plain];
  size_t end = group && strchr(".,' ", group) ? grouped_end(text, group) : plain;
  bool marked = (text[end] == '.' || text[end] == ',') && isdigit((unsigned char)text[end + 1]);
  *mark = !marked ? MARK_NONE : text[end] == '.' ? MARK_POINT : MARK_COMMA;
  if (end == plain || marked || (group != '.' && group != ',')) return end;
  DecimalMark as_decimal = group == '.' ? MARK_POINT : MARK_COMMA;
  if (exponent_length(text + end)) {
    *mark = as_decimal;
    return plain;
  }
  if (end > plain + 4) {
    *mark = group == '.' ? MARK_COMMA : MARK_POINT;
    return end;
  }
  *mark = group == '.' ? MARK_POINT_OR_GROUP : MARK_COMMA_OR_GROUP;
  return decimal_comma == (group == ',') ? plain : end;
}

ScannedNumber number_scan(const char *text, bool decimal_comma) {
  ScannedNumber number = {.value = NAN};
  size_t sign = *text == '-' || *text == '+';
  size_t point = sign + integer_end(text + sign, decimal_comma, &number.mark), end = point;
  if (text[point] == '.' || text[point] == ',') {
    size_t decimals = digits_at(text + point + 1);
    if (decimals || (text[point] == '.' && point > sign)) end += 1 + decimals;
  }
  if (end == sign || (point == sign && text[point] == ',')) return number;
  size_t exponent = end;
  end += exponent_length(text + end);
  if (end > LONGEST_NUMBER) return number;
  char plain[LONGEST_NUMBER + 1];
  size_t length = 0;
  for (size_t i = 0; i < end; i++) {
    if (i == exponent)
      plain[length++] = 'e';
    else if (i == point)
      plain[length++] = '.';
    else if (i < sign || i > point || isdigit((unsigned char)text[i]))
      plain[length++] = text[i];
  }
  plain[length] = '\0';
  double value = strtod(plain, NULL);
  if (isfinite(value)) {
    number.value = value;
    number.length = end;
  }
  return number;
}

bool text_is_blank(const char *text) {
  return text[strspn(text, "-")] == '\0' || strcmp(text, "–") == 0 || strcmp(text, "—") == 0;
}

bool text_is_missing(const char *text) {
  static const char *const marks[] = {"na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "n.d."};
  for (size_t i = 0; i < COUNT_OF(marks); i++)
    if (strcasecmp(text, marks[i]) == 0) return true;
  return false;
}

bool text_is_scatter(const char *text) {
  text += strspn(text, " ");
  size_t sign = strncmp(text, "±", 2) == 0 ? 2 : strncmp(text, "+/-", 3) == 0 ? 3 : 0;
  const char *number = text + sign + strspn(text + sign, " ");
  size_t length = sign ? number_scan(number, false).length : 0;
  return length && !number[length + strspn(number + length, " %")];
}

typedef struct {
  size_t of[MARK_COMMA_OR_GROUP + 1];
  size_t hundreds; /* whole numbers of three digits, beside which 1,000 is a thousand */
} MarkCounts;

static void count_mark(MarkCounts *marks, const TableCell *cell) {
  /* A workbook's numbers show no mark, but their size tells of the texts among them. */
  marks->hundreds += cell->number >= 100 && cell->number < 1000;
  if (!isnan(cell->number)) return;
  const char *text = cell->text;
  ScannedNumber number = number_scan(text + strspn(text, "<>= "), false);
  const char *rest = text + strspn(text, "<>= ") + number.length;
  if (number.length == 0 || *rest == '.' || *rest == ',' || *rest == ':') return;
  marks->of[number.mark]++;
  marks->hundreds += number.mark == MARK_NONE && number.length == 3;
}

static bool is_settled(const MarkCounts *marks) {
  return marks->of[MARK_POINT] || marks->of[MARK_COMMA];
}

static bool shows_comma(const MarkCounts *marks) {
  return marks->of[MARK_COMMA] > marks->of[MARK_POINT];
}

/* For a table whose only marks stand before exactly three digits. */
static bool guess_comma(const MarkCounts *columns, size_t width, char separator) {
  bool commas = false;
  for (size_t c = 0; c < width; c++) {
    const MarkCounts *marks = &columns[c];
    if (marks->hundreds && marks->of[MARK_COMMA_OR_GROUP]) return false;
    if (marks->hundreds && marks->of[MARK_POINT_OR_GROUP]) return separator == ';';
    commas |= marks->of[MARK_COMMA_OR_GROUP] > 0;
  }
  return commas && separator != ',';
}

static MarkCounts *count_marks(const DecodedTable *table, size_t *width, MarkCounts *all) {
  for (size_t r = 0; r < table->count; r++)
    if (table->rows[r].count > *width) *width = table->rows[r].count;
  MarkCounts *columns = allocate(*width, sizeof *columns);
  for (size_t r = 0; r < table->count; r++)
    for (size_t c = 0; c < table->rows[r].count; c++)
      count_mark(&columns[c], &table->rows[r].cells[c]);
  for (size_t c = 0; c < *width; c++)
    for (size_t mark = 0; mark < COUNT_OF(all->of); mark++) all->of[mark] += columns[c].of[mark];
  return columns;
}

void table_parse_numbers(DecodedTable *table, char separator, Notes *notes) {
  size_t width = 0;
  MarkCounts all = {0}, *columns = count_marks(table, &width, &all);
  bool warn = !is_settled(&all);
  table->decimal_comma = warn ? guess_comma(columns, width, separator) : shows_comma(&all);
  for (const TableRow *row = table->rows; row < table->rows + table->count; row++)
    for (size_t c = 0; c < row->count; c++) {
      TableCell *cell = &row->cells[c];
      if (!isnan(cell->number)) continue;
      bool comma = is_settled(&columns[c]) ? shows_comma(&columns[c]) : table->decimal_comma;
      ScannedNumber number = number_scan(cell->text, comma);
      if (number.length == 0 || cell->text[number.length]) continue;
      cell->number = number.value;
      bool doubtful = number.mark == MARK_COMMA_OR_GROUP ||
                      (number.mark == MARK_POINT_OR_GROUP && separator == ';');
      if (!warn || !doubtful) continue;
      notes_add(notes, NOTE_WARNING,
                "%s:%zu: '%s' is read as %.15g, though no number in the file shows which mark is "
                "the decimal one; if that is wrong, write the numbers without thousands marks and "
                "with a decimal point",
                table->path, row->line, cell->text, number.value);
      warn = false;
    }
  release(columns);
}
