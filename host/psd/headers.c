/* What the rows above a list of sizes say: its header, and the title above that. */
#include "base/text.h"
#include "psd/view.h"
#include "table/numbers.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { TALLEST_HEADER = 5, WIDEST_TITLE = 40, WIDEST_MERGE = 8 };
enum {
  TALLEST_GAP = 3,    /* blank rows between a header and its numbers */
  SHORTEST_RULE = 3,  /* fewer dashes are an empty cell */
  SHARED_START = 3,   /* bytes that the names of a series begin with */
  FURTHEST_VALUE = 3, /* cells from its key, which may be merged */
};
static const size_t NO_ROW = SIZE_MAX;

static const char *text_at(const TableView *view, size_t row, size_t column) {
  return view_cell(view, row, column)->text;
}

/* What a row is about: its text above the sizes, or else the nearest to the left. */
static const char *key_of(const TableView *view, size_t row, size_t column) {
  for (size_t step = 0; step < WIDEST_MERGE && column > 0 && !*text_at(view, row, column); step++)
    column--;
  return text_at(view, row, column);
}

static bool ends_in_colon(const char *text) { return *text && text[strlen(text) - 1] == ':'; }

static bool is_header_row(const TableView *view, size_t row, size_t column, const Words *below) {
  const char *own = text_at(view, row, column);
  Words words = words_read(own);
  size_t filled = view_filled(view, row);
  bool known = words.known > 0 && words.unknown == 0;
  if (filled == 0 || (filled == 1 && !known && *key_of(view, row, column))) return false;
  if (!*own && view->transposed) return !*key_of(view, row, column);
  bool has_value = !isnan(view_cell(view, row, column + 1)->number);
  if ((view->transposed || has_value) && !isnan(percentile_named(own))) return false;
  if (!view->transposed && has_value && ((words.says & SAYS_OTHER) || *own == '%')) return false;
  if (!below) return true;
  if (ends_in_colon(own) || (words.says & (SAYS_SAMPLE | SAYS_TIME | SAYS_OTHER | SAYS_BASIS)))
    return false;
  if (!*own || (known && !(words.says & SAYS_ANY_AMOUNT))) return true;
  return !(below->says & SAYS_ANY_SIZE) && below->unknown == 0 && !view->transposed;
}

static const char *gather(const TableView *view, const SizeRun *run, size_t column, Text *text) {
  for (size_t row = run->header_top; row < run->header_bottom; row++) {
    size_t from = column;
    /* A merged cell heads the columns to its right. */
    while (row + 1 < run->header_bottom && from > run->column + 1 && from + WIDEST_MERGE > column &&
           !*text_at(view, row, from))
      from--;
    if (*text_at(view, row, from))
      text_printf(text, "%s%.200s", text->length ? " " : "", text_at(view, row, from));
  }
  return text_string(text);
}

const char *header_text(const TableView *view, const SizeRun *run, size_t column) {
  Text text = {0};
  gather(view, run, column, &text);
  return text.data ? arena_adopt(view->arena, text.data) : "";
}

bool header_is_in_series(const TableView *view, const SizeRun *run, size_t column) {
  if (run->header_bottom == 0) return false;
  const char *own = text_at(view, run->header_bottom - 1, column);
  Words words = words_read(own);
  for (size_t c = column ? column - 1 : 1; words.unknown && c <= column + 1; c += 2) {
    const char *text = text_at(view, run->header_bottom - 1, c);
    Words other = words_read(text);
    bool alike = other.says == words.says && other.metres == words.metres && other.unknown;
    if (alike && strncmp(text, own, SHARED_START) == 0 && !strpbrk(own, "([")) return true;
  }
  return false;
}

static void read_own_header(const TableView *view, SizeRun *run) {
  Text text = {0};
  run->words = words_read(gather(view, run, run->column, &text));
  text_free(&text);
  /* A corner such as "depth (cm)" belongs to the numbers below it, not to the sizes beside it. */
  if (!view->transposed || run->header_bottom == 0 ||
      isnan(view_cell(view, run->header_bottom - 1, run->column + 1)->number))
    return;
  if (run->words.says & SAYS_OTHER) run->words = (Words){.unknown = 1};
  if (!(run->words.says & SAYS_ANY_SIZE)) run->words.metres = 0;
}

void header_find(const TableView *view, SizeRun *run) {
  size_t bottom = run->top;
  while (bottom > run->title_top && bottom + TALLEST_GAP > run->top &&
         view_filled(view, bottom - 1) == 0)
    bottom--;
  /* A rule of dashes may part the header from the numbers. */
  if (bottom > run->title_top && strspn(text_at(view, bottom - 1, 0), "-=_") >= SHORTEST_RULE)
    bottom--;
  for (size_t top = bottom; top > run->title_top && top + TALLEST_HEADER > bottom; top--) {
    if (!is_header_row(view, top - 1, run->column, top == bottom ? NULL : &run->words)) break;
    run->header_top = top - 1;
    run->header_bottom = bottom;
    read_own_header(view, run);
  }
  read_own_header(view, run);
}

void trace_set_time(Trace *trace, const TableView *view, const char *text, double unit) {
  double needed = unit == 0 ? 1 : unit;
  double time = text_seconds(text, view->table->decimal_comma, &needed);
  if (!isfinite(time)) return;
  trace->time = time;
  trace->time_unit_assumed = needed > 0 && unit == 0;
}

static const char *next_text(const TableView *view, size_t row, size_t column) {
  for (size_t c = column + 1; c <= column + FURTHEST_VALUE; c++)
    if (*text_at(view, row, c)) return text_at(view, row, c);
  return "";
}

static bool names_sample(Words words) {
  return (words.says & ~SAYS_INDEX) == SAYS_SAMPLE && words.unknown == 0;
}

static bool names_time(Words words) {
  return words.unknown == 0 && !(words.says & (SAYS_OTHER | SAYS_ANY_SIZE)) &&
         ((words.says & SAYS_TIME) || (words.seconds > 0 && words.known == 1));
}

static int basis_in(Words words) {
  if (words.says & (SAYS_SYMBOL | SAYS_CENTRE | SAYS_OTHER | SAYS_SAMPLE | SAYS_TOTAL)) return 0;
  return words.says & (SAYS_MASS | SAYS_VOLUME | SAYS_NUMBER | SAYS_AREA);
}

static double number_alone(const TableView *view, const char *text) {
  ScannedNumber number = number_scan(text, view->table->decimal_comma);
  return text[number.length] ? NAN : number.value;
}

/* Reads "key: value" from one cell or from two. */
static void read_entry(const TableView *view, TableTitle *title, const char *text,
                       const char *next) {
  const char *colon = strpbrk(text, ":=");
  Folded key = {{0}};
  strncpy(key.text, text, sizeof key.text - 1);
  if (colon && colon[1] && (size_t)(colon - text) < sizeof key.text) {
    key.text[colon - text] = '\0';
    next = colon + 1 + strspn(colon + 1, " ");
  }
  Words words = words_read(key.text), value = words_read(next);
  if (names_sample(words) && *next && !*title->only.name) title->only.name = next;
  if (names_time(words) && !strchr(next, ':'))
    trace_set_time(&title->only, view, next, words.seconds);
  if (percentile_named(key.text) == 50)
    title->only.stated_median =
        label_parse(&(TableCell){next, NAN}, view->table->decimal_comma).value;
  bool charge = words.role == ROLE_CHARGE || (words.says & (SAYS_TOTAL | SAYS_SAMPLE));
  if (charge && (words.says & (SAYS_MASS | SAYS_GRAMS)) &&
      !(words.says & (SAYS_OTHER | SAYS_SHARE)) && !words.unknown)
    title->only.stated_mass =
        cell_quantity(&(TableCell){next, number_alone(view, next)}, view->table->decimal_comma);
  if (value.unknown > 0) return;
  if (words.says & SAYS_BASIS) title->says |= basis_in(value);
  if ((words.says & SAYS_UNIT) && value.metres > 0) title->metres = value.metres;
}

/* Reads a phrase such as "Number distribution", "Tyler sieves" or "Sizes in mm". */
static void read_phrase(TableTitle *title, const char *text) {
  Words words = words_read(text);
  if (!isnan(percentile_named(text)) || (words.says & (SAYS_OTHER | SAYS_CENTRE))) return;
  title->says |= words.says & SAYS_TYLER;
  if (strpbrk(text, "0123456789")) return;
  if (words.says & (SAYS_BASIS | SAYS_SHARE)) title->says |= basis_in(words);
  title->says |= words.says & (SAYS_PASSING | SAYS_RETAINED | SAYS_CUMULATIVE | SAYS_SIEVE);
  if (words.metres > 0 && (words.says & (SAYS_ANY_SIZE | SAYS_UNIT)) &&
      !(words.says & SAYS_DENSITY))
    title->metres = words.metres;
  if ((words.says & SAYS_TIME) && words.seconds > 0) title->time_unit = words.seconds;
}

/* A row whose key says what the cell above each column of amounts is. */
static void read_attribute(TableTitle *title, const char *key, size_t row) {
  Words words = words_read(key);
  if (names_sample(words) && (title->name_row == NO_ROW || title->name_is_number)) {
    title->name_row = row;
    title->name_is_number = (words.says & SAYS_INDEX) != 0;
  }
  if (names_time(words)) title->time_row = row;
  if (names_time(words) && words.seconds > 0) title->time_unit = words.seconds;
  if (percentile_named(key) == 50) title->median_row = row;
  if (words.says & SAYS_BASIS) title->basis_row = row;
}

TableTitle title_read(const TableView *view, const SizeRun *run) {
  TableTitle title = {NO_ROW, NO_ROW, NO_ROW, NO_ROW,
                      .only = {.name = "", .time = NAN, .stated_median = NAN}};
  for (size_t row = run->title_top; row < run->top; row++) {
    read_attribute(&title, key_of(view, row, run->column), row);
    if (row >= run->header_top && row < run->header_bottom) continue;
    for (size_t c = 0; c < view->columns && c < WIDEST_TITLE; c++) {
      const TableCell *cell = view_cell(view, row, c);
      if (!*cell->text || !isnan(cell->number)) continue;
      read_phrase(&title, cell->text);
      read_entry(view, &title, cell->text, next_text(view, row, c));
    }
    if (run->header_bottom <= run->title_top && view_filled(view, row) == 1 && !*title.only.name)
      title.only.name = key_of(view, row, run->column);
  }
  /* Sizes in a row may be headed from the row above, and statistics may follow them. */
  for (size_t c = 0; view->transposed && c < run->column && c < WIDEST_TITLE; c++) {
    read_phrase(&title, text_at(view, run->top, c));
    if (view->table->rows[c].count == 1) read_phrase(&title, text_at(view, 0, c));
  }
  for (size_t row = run->bottom; view->transposed && row < view->rows; row++)
    if (row < run->bottom + WIDEST_TITLE)
      read_attribute(&title, key_of(view, row, run->column), row);
  if (run->words.seconds > 0) title.time_unit = run->words.seconds;
  return title;
}

static const char *name_of(const TableView *view, const SizeRun *run, const TableTitle *title,
                           size_t column, const char *header) {
  if (title->name_row != NO_ROW && *text_at(view, title->name_row, column))
    return text_at(view, title->name_row, column);
  for (size_t row = run->title_top; view->transposed && row < run->top; row++) {
    const TableCell *cell = view_cell(view, row, column);
    if (*cell->text && isnan(cell->number)) return cell->text;
  }
  if (title->time_row != NO_ROW && *text_at(view, title->time_row, column) &&
      title->time_row + 1 >= run->header_top && !words_read(header).unknown)
    return text_at(view, title->time_row, column);
  if (view->transposed && run->words.unknown > 0 && *text_at(view, run->title_top, column))
    return text_at(view, run->title_top, column);
  Words words = words_read(header);
  bool terse = strlen(header) <= LONGEST_TERSE_NAME && isalpha((unsigned char)*header);
  return words.unknown > 0 || terse || !(words.says & SAYS_ANY_AMOUNT) ? header : "";
}

Trace trace_describe(const TableView *view, const SizeRun *run, const TableTitle *title,
                     size_t column) {
  Trace trace = {.header = header_text(view, run, column), .time = NAN, .stated_median = NAN};
  /* In a row, the cell before the amounts may be any entry, such as the operator. */
  bool entry = view->transposed && run->words.unknown > 0 && run->header_bottom > 1;
  if (!entry) trace.says = words_read(trace.header).says;
  /* The unit in a name such as "50 g" is not that of the amounts. */
  if (isdigit((unsigned char)*trace.header) && trace.says == SAYS_GRAMS) trace.says = 0;
  if (trace.says == SAYS_AREA && header_is_in_series(view, run, column)) trace.says = 0;
  trace.name = name_of(view, run, title, column, trace.header);
  bool own_time = title->time_row != NO_ROW;
  if (own_time && (view->transposed || !strchr(text_at(view, title->time_row, column), ':')))
    trace_set_time(&trace, view, text_at(view, title->time_row, column), title->time_unit);
  bool numbered = run->words.unknown > 0 && view->transposed;
  numbered |= (run->words.says & (SAYS_SAMPLE | SAYS_INDEX | SAYS_OTHER)) != 0;
  if (isnan(trace.time))
    trace_set_time(&trace, view, trace.name, numbered ? NAN : title->time_unit);
  if (title->median_row != NO_ROW)
    trace.stated_median = view_amount(view, title->median_row, column).value;
  if (title->basis_row != NO_ROW && !(trace.says & SAYS_ANY_BASIS)) {
    Words basis = words_read(text_at(view, title->basis_row, column));
    if (basis.unknown == 0) trace.says |= basis_in(basis);
  }
  return trace;
}
