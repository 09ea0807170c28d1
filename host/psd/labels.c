#include "psd/labels.h"

#include "base/text.h"
#include "psd/words.h"
#include "table/numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FINEST_INCH_FRACTION = 64 }; /* inches are halved no further than to 1/64 */

static bool is_digit(char character) { return isdigit((unsigned char)character) != 0; }

static Words words_between(const char *start, const char *end) {
  Folded part = {{0}};
  size_t length = (size_t)(end - start);
  memcpy(part.text, start, length < sizeof part.text ? length : sizeof part.text - 1);
  return words_read(part.text);
}

static const char *next_number(const char *text) {
  const char *digit = text + strcspn(text, "0123456789");
  bool bare_point = *digit && digit > text && digit[-1] == '.' &&
                    (digit == text + 1 || !isalpha((unsigned char)digit[-2]));
  return digit - bare_point;
}

/* Also 3/8, 1 1/2 and 1-1/2. Returns the end of the number. */
static const char *scan_size(const char *at, bool decimal_comma, double *value, bool *fraction) {
  ScannedNumber number = number_scan(at, decimal_comma);
  *value = number.value;
  const char *end = at + number.length, *top = at;
  if ((*end == ' ' || *end == '-') && is_digit(end[1])) top = end + 1;
  const char *slash = top + strspn(top, "0123456789");
  if (number.length == 0 || *slash != '/' || !is_digit(slash[1])) return end;
  char *after = NULL;
  long below = strtol(slash + 1, &after, 10);
  double share = strtod(top, NULL) / (double)below;
  if (below > FINEST_INCH_FRACTION || (below & (below - 1)) || !(share < 1) ||
      !((slash[-1] - '0') & 1))
    return end;
  *value = (top == at ? 0 : number.value) + share;
  *fraction = true;
  return after;
}

static bool is_inch_mark(const char *text) {
  text += strspn(text, " ");
  return *text == '"' || strncmp(text, "''", 2) == 0 || !strcmp(text, "in") || !strcmp(text, "in.");
}

static void read_bound(SizeLabel *label, const char *text, const char *number, const char *end,
                       int says) {
  const char *sign = text + strspn(text, " (");
  if (sign >= number) sign = end + strspn(end, " ");
  if ((says & SAYS_PASSING) || (*sign == '-' && sign < number))
    label->bound = BOUND_BELOW;
  else if ((says & (SAYS_OVERSIZE | SAYS_RETAINED)) || *sign == '+')
    label->bound = BOUND_ABOVE;
}

/* Reads the second number of a range, if there is one, and returns the end of the numbers. */
static const char *read_range(SizeLabel *label, const char *end, bool decimal_comma,
                              Words *between) {
  const char *second = next_number(end);
  if (!*second) return end;
  *between = words_between(end, second);
  char *gap = format_string("%.*s", (int)(second - end), end);
  bool joined = strpbrk(gap, "-+/~<,;") || strstr(gap, "..") || strstr(gap, " a ") ||
                strchr(gap, 'x') || strstr(gap, "×") || (between->says & SAYS_UPPER);
  if (strstr(gap, " a ")) between->unknown--;
  release(gap);
  ScannedNumber number = number_scan(second, decimal_comma);
  if (!joined || between->unknown || number.length == 0) return end;
  label->other = number.value;
  label->bound = BOUND_RANGE;
  return second + number.length;
}

static SizeLabel parse_size(const char *text, bool decimal_comma) {
  const SizeLabel unknown = {.value = NAN};
  SizeLabel label = {.kind = LABEL_SIZE, .bound = BOUND_NONE};
  bool symbol = (*text == 'q' || *text == 'p') && (text[1] == '3' || text[1] == '0') && text[2] &&
                strchr(" (", text[2]);
  const char *number = next_number(symbol ? text + 2 : text);
  bool inches = false;
  const char *end = scan_size(number, decimal_comma, &label.value, &inches);
  if (end == number) return unknown;
  Words before = words_between(text, number), between = {0};
  end = read_range(&label, end, decimal_comma, &between);
  inches |= is_inch_mark(end);
  Words after = words_read(end);
  int says = before.says | between.says | after.says;
  label.mesh = (says & (SAYS_MESH | SAYS_INDEX | SAYS_TYLER)) && !inches;
  label.metres = inches ? INCH : after.metres > 0 ? after.metres : before.metres;
  if (between.metres > 0 && label.metres > 0) label.value *= between.metres / label.metres;
  if (label.bound != BOUND_RANGE) read_bound(&label, text, number, end, says);
  bool is_name = number > text && isalpha((unsigned char)number[-1]) && !label.mesh;
  bool is_amount = (says & SAYS_ANY_AMOUNT) && label.metres == 0 && label.bound == BOUND_NONE;
  if (before.unknown || after.unknown || after.seconds > 0 || is_name || is_amount ||
      (says & (SAYS_SAMPLE | SAYS_TIME | SAYS_OTHER | SAYS_TOTAL)))
    return unknown;
  if (label.metres > 0) label.mesh = false;
  label.basis = says & SAYS_ANY_BASIS;
  return label;
}

static bool is_metric(const SizeLabel *label) { return label->metres > 0 && label->metres != INCH; }

/* A sieve named twice, as in "No. 10 (2 mm)" or "10 mesh / 2000 um", has the metric size. */
static SizeLabel parse_named_twice(Folded folded, bool decimal_comma) {
  char *cut = strpbrk(folded.text, "([");
  if (!cut) cut = strstr(folded.text, " /");
  if (!cut) return (SizeLabel){.value = NAN};
  *cut = '\0';
  SizeLabel first = parse_size(folded.text, decimal_comma),
            second = parse_size(cut + 1, decimal_comma);
  bool both = first.kind == LABEL_SIZE && second.kind == LABEL_SIZE;
  if (!both || is_metric(&first) == is_metric(&second)) return (SizeLabel){.value = NAN};
  SizeLabel label = is_metric(&first) ? first : second;
  if (label.bound == BOUND_NONE && first.bound != BOUND_RANGE) label.bound = first.bound;
  return label;
}

SizeLabel label_parse(const TableCell *cell, bool decimal_comma) {
  SizeLabel label = {.value = NAN};
  if (!isnan(cell->number)) {
    bool negative = cell->number < 0;
    SizeBound bound = negative ? BOUND_BELOW : *cell->text == '+' ? BOUND_ABOVE : BOUND_NONE;
    label = (SizeLabel){LABEL_SIZE, bound, .value = fabs(cell->number), .negative = negative};
  } else if (*cell->text && isnan(percentile_named(cell->text))) {
    Folded folded = fold(cell->text);
    int says = words_read(cell->text).says;
    if (says & SAYS_OTHER) return (SizeLabel){.value = NAN, .text = cell->text};
    if (says & SAYS_TOTAL)
      label.kind = LABEL_TOTAL;
    else if ((says & SAYS_PAN) && !(says & SAYS_BASIS))
      label.kind = LABEL_PAN;
    else
      label = parse_named_twice(folded, decimal_comma);
    if (label.kind == LABEL_UNKNOWN) label = parse_size(folded.text, decimal_comma);
  }
  label.text = cell->text;
  return label;
}

bool labels_equal(const SizeLabel *a, const SizeLabel *b) {
  return a->kind == LABEL_SIZE && b->kind == LABEL_SIZE && a->value == b->value &&
         a->bound == b->bound && a->metres == b->metres && a->mesh == b->mesh;
}

double cell_quantity(const TableCell *cell, bool decimal_comma) {
  if (!isnan(cell->number)) return cell->number;
  ScannedNumber number = number_scan(cell->text, decimal_comma);
  if (number.length == 0) return NAN;
  if (text_is_scatter(cell->text + number.length)) return number.value;
  Words unit = words_read(cell->text + number.length);
  bool is_unit = unit.metres > 0 || (unit.says & (SAYS_SHARE | SAYS_GRAMS));
  return is_unit && !unit.unknown && !(unit.says & (SAYS_SYMBOL | SAYS_OTHER)) ? number.value : NAN;
}

static double clock_seconds(const char *text) {
  double seconds = 0;
  for (size_t parts = 1; is_digit(*text) && parts <= 3; parts++) {
    char *end = NULL;
    seconds = 60 * seconds + strtod(text, &end);
    if (!*end) return parts > 1 && isfinite(seconds) ? seconds : NAN;
    text = *end == ':' ? end + 1 : "";
  }
  return NAN;
}

double text_seconds(const char *text, bool decimal_comma, double *unit) {
  Folded folded = fold(text);
  double clock = clock_seconds(folded.text);
  if (!isnan(clock)) {
    *unit = 0;
    return clock;
  }
  for (const char *at = next_number(folded.text); *at; at = next_number(at)) {
    ScannedNumber number = number_scan(at, decimal_comma);
    const char *end = at + (number.length ? number.length : 1);
    Words before = words_between(folded.text, at), after = words_read(end);
    const char *word = end + strspn(end, " (");
    double own = words_between(word, word + strcspn(word, " ),0123456789")).seconds;
    if (own > 0) {
      double rest = text_seconds(word, decimal_comma, &(double){NAN}); /* 1 h 30 min */
      *unit = 0;
      return number.value * own + (isnan(rest) ? 0 : rest);
    }
    bool named = (before.says & SAYS_TIME) || (at == folded.text + 1 && *folded.text == 't');
    if ((at == folded.text || named) && !after.unknown && after.metres == 0) {
      if (named && before.seconds > 0) {
        *unit = 0;
        return number.value * before.seconds;
      }
      return number.value * *unit;
    }
    at = end;
  }
  return NAN;
}
