/* Finds the stretches of a table that could be lists of sizes, and rates them. */
#include "psd/merit.h"
#include "psd/sieves.h"
#include "psd/view.h"
#include "table/numbers.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { LONGEST_GAP = 8, LONGEST_TAIL = 4, NEARBY = 4, LONGEST_TITLE = 120, MOST_RUNS = 200000 };

/* Fewer numbers may be in order, or all but one be standard sieves, by chance. */
enum { SHORTEST_SURE_LIST = 5, SHORTEST_SURE_STACK = 6 };
/* Numbers that step back more often are no list of sizes. */
enum { SIZES_PER_TURN = 4 };
/* Rough apertures (m), to order meshes among sizes; a mesh of 0 must not divide by zero. */
static const double APERTURE_OF_MESH_1 = 0.015, LEAST_MESH = 1e-3;
/* By what share steps may differ: rounded sizes make geometric ones uneven. */
static const double GEOMETRIC_STEPS = 0.2, EQUAL_STEPS = 1e-6;

static size_t first_nearby(size_t column) { return column > NEARBY ? column - NEARBY : 0; }

static bool is_number(const TableView *view, size_t row, size_t column) {
  return !isnan(view_amount(view, row, column).value);
}

static bool has_amount(const TableView *view, size_t row, size_t column) {
  for (size_t c = first_nearby(column); c <= column + NEARBY && c < view->columns; c++)
    if (c != column && is_number(view, row, c)) return true;
  return false;
}

SizeLabel run_label(const TableView *view, const SizeRun *run, size_t row) {
  SizeLabel label = view_label(view, row, run->column);
  const TableCell *beside = view_cell(view, row, run->column + 1);
  if (label.kind == LABEL_SIZE && label.metres == 0 && !label.mesh && isnan(beside->number))
    label.metres = unit_alone(beside->text);
  bool at_end = row < run->top + 2 || row + LONGEST_TAIL >= run->bottom;
  if (label.kind == LABEL_PAN || label.kind == LABEL_TOTAL || !at_end) return label;
  for (size_t c = first_nearby(run->column); c <= run->column + 1 && c < view->columns; c++) {
    const TableCell *cell = view_cell(view, row, c);
    if (c == run->column || !isnan(cell->number) || !*cell->text) continue;
    LabelKind kind = view_label(view, row, c).kind;
    /* A word that the next row repeats names a sample. */
    bool repeats = !strcmp(cell->text, view_cell(view, row + 1, c)->text) ||
                   (row && !strcmp(cell->text, view_cell(view, row - 1, c)->text));
    if (repeats || (kind != LABEL_PAN && kind != LABEL_TOTAL)) continue;
    if (label.kind != LABEL_SIZE || words_read(cell->text).unknown == 0) label.kind = kind;
  }
  return label;
}

static double order_of(const SizeLabel *label) {
  if (label->mesh) return APERTURE_OF_MESH_1 / (label->value + LEAST_MESH);
  return (label->negative ? -1 : 1) * label->value * (label->metres > 0 ? label->metres : 1);
}

/* Whether words between two sizes head a new table, rather than interrupt one. */
static bool parts_tables(const TableView *view, size_t row, size_t top, size_t end, size_t column) {
  const char *text = view_cell(view, row, column)->text;
  if (!*text || text_is_missing(text) || isdigit((unsigned char)*text)) return false;
  if (top > 0 && strcmp(text, view_cell(view, top - 1, column)->text) == 0) return false;
  Words words = words_read(text);
  if (words.metres > 0 || (words.says & SAYS_ANY_SIZE) || !has_amount(view, end - 1, column))
    return true;
  return end == top + 1 && *text != '#' && !has_amount(view, row, column);
}

/* The row after the last size. A gap is crossed only if the sizes go on the same way after it. */
static size_t end_of_sizes(const TableView *view, size_t top, size_t column) {
  SizeLabel last = view_label(view, top, column);
  size_t end = top + 1;
  double direction = 0;
  for (size_t row = end; row < view->rows && row <= end + LONGEST_GAP; row++) {
    SizeLabel label = view_label(view, row, column);
    if (label.kind == LABEL_PAN || label.kind == LABEL_TOTAL) break;
    if (label.kind != LABEL_SIZE && parts_tables(view, row, top, end, column)) break;
    if (label.kind != LABEL_SIZE) continue;
    /* A statistic such as "% < 63 um" may stand beside plain sizes. */
    if (!strchr(label.text, '%') != !strchr(last.text, '%')) break;
    double step = order_of(&label) - order_of(&last);
    bool alike = label.mesh == last.mesh && (label.metres > 0) == (last.metres > 0);
    if (row > end && alike && step * direction < 0) break;
    if (step != 0) direction = step;
    last = label;
    end = row + 1;
  }
  return end;
}

static bool is_statistic(const char *text) {
  int others = SAYS_OTHER | SAYS_SAMPLE | SAYS_TIME | SAYS_CENTRE | SAYS_BASIS | SAYS_UNIT;
  return *text == '%' || !isnan(percentile_named(text)) || (words_read(text).says & others);
}

/* The nearest text at or to the left of the run's column. */
static const char *row_key(const TableView *view, size_t row, size_t column) {
  while (column > 0 && !*view_cell(view, row, column)->text) column--;
  return view_cell(view, row, column)->text;
}

static bool looks_mistyped(const char *text) {
  return text_is_missing(text) || *text == '#' || isdigit((unsigned char)*text);
}

/* Takes in the pan, the total, and a row of unknown meaning that adjoins the sizes. */
static void extend_down(const TableView *view, SizeRun *run, bool pan_first) {
  size_t end = run->bottom;
  for (size_t row = end; row < view->rows && row < end + LONGEST_TAIL; row++) {
    if (view_filled(view, row) == 0) continue;
    LabelKind kind = run_label(view, run, row).kind;
    if (kind == LABEL_SIZE || (kind == LABEL_PAN && pan_first)) break;
    const char *text = view_cell(view, row, run->column)->text;
    bool like_header = !*text || !strcmp(text, view_cell(view, run->top - 1, run->column)->text);
    bool heads_more = like_header && row + 1 < view->rows &&
                      view_label(view, row + 1, run->column).kind == LABEL_SIZE;
    bool unknown_amount = row == run->bottom && has_amount(view, row, run->column) && !heads_more &&
                          !is_statistic(row_key(view, row, run->column)) &&
                          (looks_mistyped(text) || !(words_read(text).says & SAYS_ANY_SIZE));
    if (kind != LABEL_UNKNOWN || unknown_amount) run->bottom = row + 1;
  }
}

/* Whether a row has only the other edge of its class, which is the run's first size. */
static bool closes_classes(const TableView *view, const SizeRun *run, size_t row) {
  double size = view_label(view, row + 1, run->column).value;
  for (size_t c = run->column + 1; c <= run->column + 2 && c + 1 < view->columns; c++)
    if (size > 0 && view_label(view, row, c).value == size &&
        view_label(view, row + 1, c).value == view_label(view, row + 2, run->column).value)
      return is_number(view, row, c + 1);
  return false;
}

/* A row of numbers above the sizes is their header, unless a header stands above it in turn. */
static bool is_first_data_row(const TableView *view, const SizeRun *run, size_t row) {
  if (run_label(view, run, row).kind == LABEL_PAN) return has_amount(view, row, run->column);
  const char *text = view_cell(view, row, run->column)->text;
  if (text_is_missing(text)) return has_amount(view, row, run->column);
  if (!*text && closes_classes(view, run, row)) return true;
  if (row == run->title_top || !has_amount(view, row, run->column) ||
      is_statistic(row_key(view, row, run->column)))
    return false;
  if (looks_mistyped(text)) return true;
  if (words_read(text).says & SAYS_ANY_SIZE || words_read(text).metres > 0) return false;
  for (size_t c = run->column + 1; c <= run->column + 2 && c < view->columns; c++) {
    const TableCell *above = view_cell(view, row - 1, c);
    if (!is_number(view, row, c)) continue;
    if (!*above->text || !isnan(above->number) || (words_read(above->text).says & SAYS_TIME))
      return false;
  }
  Words header = words_read(view_cell(view, row - 1, run->column)->text);
  return header.metres > 0 || (header.says & SAYS_ANY_SIZE);
}

typedef struct {
  size_t count, ups, downs, counting, even, equal, decorated, meshes, sieves, pans;
  double largest;
} RunProgress;

static RunProgress progress_of(const TableView *view, const SizeRun *run) {
  RunProgress progress = {0};
  double last = NAN, step = NAN, ratio = NAN;
  for (size_t row = run->top; row < run->bottom; row++) {
    SizeLabel label = view_label(view, row, run->column);
    progress.pans += label.kind == LABEL_PAN;
    if (label.kind != LABEL_SIZE) continue;
    progress.sieves += is_astm_aperture(label.value * 1e-6);
    double value = order_of(&label), next_ratio = value / last;
    progress.count++;
    progress.ups += value > last;
    progress.downs += value < last;
    progress.counting += value == last + 1 && value == floor(value);
    progress.even +=
        value != last && fabs(log(next_ratio) - log(ratio)) < GEOMETRIC_STEPS * fabs(log(ratio));
    progress.decorated += label.metres > 0 || (label.bound != BOUND_NONE && !label.negative);
    progress.meshes += label.mesh;
    progress.equal += fabs(value - last - step) < EQUAL_STEPS * fabs(step);
    progress.largest = fmax(progress.largest, label.value);
    step = value - last;
    last = value;
    ratio = next_ratio;
  }
  return progress;
}

static double header_merit(const TableView *view, const SizeRun *run) {
  int says = run->words.says;
  double merit =
      (says & SAYS_ANY_SIZE ? MERIT_SIZE_WORD : 0) + (run->words.metres > 0 ? MERIT_UNIT : 0);
  if (says & SAYS_DENSITY && !(says & SAYS_ANY_SIZE)) merit = 0;
  if (header_is_in_series(view, run, run->column)) merit = 0;
  if (says & (SAYS_MESH | SAYS_PHI | SAYS_CENTRE)) merit -= PENALTY_SECOND_LIST;
  if (says & SAYS_ANY_AMOUNT)
    merit -= merit >= MERIT_SIZE_WORD + MERIT_UNIT ? PENALTY_SHARED_CORNER : PENALTY_OTHER_QUANTITY;
  if (says & (SAYS_OTHER | SAYS_LOG)) merit -= PENALTY_OTHER_QUANTITY;
  if (run->words.metres == INCH) merit -= PENALTY_INCHES;
  /* The corner of a table names its first column, whichever way the sizes run. */
  if (says & (SAYS_TIME | SAYS_SAMPLE | SAYS_INDEX) || run->words.seconds > 0)
    merit += view->transposed ? MERIT_KEY_IN_CORNER : -PENALTY_KEY_COLUMN;
  TableCell header = {header_text(view, run, run->column), NAN};
  if (!isnan(percentile_named(header.text)) || label_parse(&header, false).kind == LABEL_SIZE)
    merit = -PENALTY_SIZE_AS_HEADER;
  return view->transposed ? merit - PENALTY_IN_ROW : merit;
}

static bool rate(const TableView *view, SizeRun *run) {
  RunProgress p = progress_of(view, run);
  if (p.ups + p.downs == 0) return false;
  header_find(view, run);
  double count = (double)p.count, steps = count - 1;
  run->merit = header_merit(view, run) + log2(count) / 2 + (double)p.even / count;
  if (p.count == 2) run->merit -= PENALTY_PAIR;
  /* Any row of a table of records may happen to rise. */
  bool named =
      run->words.metres > 0 || (run->words.says & SAYS_ANY_SIZE) || p.decorated || p.meshes;
  if (view->transposed && !named && p.count < SHORTEST_SURE_LIST && run->column > 0)
    run->merit -= PENALTY_CHANCE;
  if (!named && SIZES_PER_TURN * (p.ups < p.downs ? p.ups : p.downs) > p.count)
    run->merit -= PENALTY_CHANCE;
  if (!named && (p.pans || (p.sieves + 1 >= p.count && p.count >= SHORTEST_SURE_STACK)))
    run->merit += MERIT_SIEVE_STACK;
  /* Equal steps up to 1, without a unit, are classes of shape. */
  if (p.largest <= 1 && 2 * p.equal > p.count && run->words.metres == 0)
    run->merit -= PENALTY_SHAPE_CLASSES;
  double marked = 2 * p.decorated > p.count ? MERIT_OWN_MARKS : p.meshes ? MERIT_MESHES : 0;
  /* A few such labels under a unit may well be samples, with the sizes in the header. */
  if (p.count >= SHORTEST_SURE_LIST || run->words.metres == 0) run->merit += marked;
  bool ordered = (double)(p.ups > p.downs ? p.ups : p.downs) >= steps - (p.decorated ? 1 : 0);
  if (!ordered && !p.meshes) run->merit -= PENALTY_DISORDER;
  if ((double)p.counting == steps && run->words.metres == 0) run->merit -= PENALTY_COUNTING;
  return true;
}

static size_t add_run(const TableView *view, SizeRun run, SizeRun **runs, size_t *count) {
  run.bottom = end_of_sizes(view, run.top, run.column);
  if (run.bottom == run.top + 1) return 0;
  bool pan_first = false;
  if (run.top > run.title_top && is_first_data_row(view, &run, run.top - 1))
    pan_first = run_label(view, &run, --run.top).kind == LABEL_PAN;
  extend_down(view, &run, pan_first);
  if (run.top > run.title_top + LONGEST_TITLE) run.title_top = run.top - LONGEST_TITLE;
  const SizeRun *above =
      *count && (*runs)[*count - 1].column == run.column ? *runs + *count - 1 : NULL;
  if (above && above->bottom == run.title_top) {
    run.header_top = above->header_top;
    run.header_bottom = above->header_bottom;
  }
  if (rate(view, &run)) APPEND(*runs, *count, run);
  return run.bottom;
}

SizeRun *runs_find(const TableView *view, size_t *count) {
  SizeRun *runs = NULL;
  *count = 0;
  for (size_t column = 0; column < view->columns && *count < MOST_RUNS; column++)
    for (size_t row = 0, floor = 0; row < view->rows; row++) {
      if (view_label(view, row, column).kind != LABEL_SIZE) continue;
      size_t end = add_run(view, (SizeRun){column, row, .title_top = floor}, &runs, count);
      if (end) {
        floor = end;
        row = end - 1;
      }
    }
  return runs;
}
