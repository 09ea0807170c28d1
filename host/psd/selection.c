/* Which of a block's columns are samples: one sample is often given in several forms. */
#include "psd/reading.h"
#include "psd/shares.h"

#include <math.h>
#include <string.h>

enum { NEARBY = 64 };

/* Two forms of one sample differ by their rounding, which adds up over the classes. */
static const double MOST_MISMATCH = 0.02, MISMATCH_PER_CLASS = 2e-4;
/* A column ranks by its form, whose values are one apart. */
enum { ABOVE_ALL_FORMS = 10 };
static const double TIE_BREAK = 0.5;
/* A total that differs by more than this share is not the same one rounded. */
static const double NOTABLE_FINES = 0.01;

static bool is_cumulative(const AmountColumn *column) { return column->form >= FORM_OVERSIZE; }
static bool is_density(const AmountColumn *c) {
  return c->form == FORM_DENSITY || c->form == FORM_LOG_DENSITY;
}

/* The amount between a size row and the one below, or in its class. */
static double step_at(const AmountColumn *column, size_t size_row) {
  double step = column->values[size_row];
  if (is_cumulative(column)) step = fabs(step - column->values[size_row - 1]);
  return isnan(step) ? 0 : step;
}

/* How much of the two distributions lies apart, with b's classes moved by `shift`. */
static double mismatch(const SizeAxis *axis, const AmountColumn *a, const AmountColumn *b,
                       size_t shift) {
  size_t first = axis->size_rows[0].bound == BOUND_BELOW && !axis->explicit_edges ? 2 : 1;
  double sum_a = 0, sum_b = 0, apart = 0;
  for (size_t i = first; i < axis->count; i++) {
    sum_a += step_at(a, i);
    sum_b += step_at(b, i - shift);
  }
  for (size_t i = first; i < axis->count; i++)
    apart += fabs(step_at(a, i) / sum_a - step_at(b, i - shift) / sum_b) / 2;
  return apart;
}

static bool agree(const SizeAxis *axis, const AmountColumn *a, const AmountColumn *b) {
  if (!is_cumulative(a) && is_cumulative(b)) return agree(axis, b, a);
  double apart = mismatch(axis, a, b, 0);
  if (is_cumulative(a) && !is_cumulative(b)) apart = fmin(apart, mismatch(axis, a, b, 1));
  return apart < MOST_MISMATCH + MISMATCH_PER_CLASS * (double)axis->count;
}

static bool written_alike(const AmountColumn *a, const AmountColumn *b) {
  const int telling = SAYS_GRAMS | SAYS_SHARE;
  return a->form == b->form && (a->says & telling) == (b->says & telling) &&
         (a->normalised == b->normalised || (*a->trace->name && *b->trace->name) ||
          !strcmp(a->trace->name, b->trace->name) || !isnan(a->trace->time));
}

/* A cumulative value belongs to its own size, unless the file or the user says otherwise. */
static double preference(const SizeAxis *axis, const AmountColumn *column) {
  bool edge_stated = axis->choices.edge != EDGE_UNKNOWN || axis->explicit_edges ||
                     (axis->block->words.says & (SAYS_LOWER | SAYS_CENTRE));
  bool complete = axis->pan != SIZE_MAX && axis->count <= TALLEST_STACK;
  if (column->fault.length) return -1;
  double rank =
      column->form == FORM_CLASSES && (edge_stated || complete || column->basis == BASIS_NUMBER)
          ? ABOVE_ALL_FORMS
          : column->form;
  return rank + (column->normalised == complete ? 0 : TIE_BREAK);
}

/* Whether a cumulative column counts fines that the weighed pan lacks, such as those washed out. */
static bool counts_more_fines(const SizeAxis *axis, const AmountColumn *cumulative,
                              const AmountColumn *classes) {
  if (!is_cumulative(cumulative) || classes->form != FORM_CLASSES || isnan(classes->pan))
    return false;
  double sum = 0, change = 0, largest = 0;
  for (size_t i = 0; i < axis->count; i++) {
    if (i + 1 < axis->count) {
      sum += step_at(classes, i);
      change += step_at(cumulative, i + 1);
    }
    largest = fmax(largest, cumulative->values[i]);
  }
  double weighed = sum + step_at(classes, axis->count - 1) + classes->pan;
  double implied = sum / change * (largest > LARGEST_FRACTION ? 100 : 1);
  return largest <= LARGEST_PERCENTAGE && !(cumulative->says & SAYS_GRAMS) &&
         fabs(implied / weighed - 1) > NOTABLE_FINES;
}

static void drop_repeats(const SizeAxis *axis, AmountColumn *columns, size_t index) {
  AmountColumn *column = &columns[index];
  size_t end =
      index + NEARBY < axis->block->trace_count ? index + NEARBY : axis->block->trace_count;
  for (AmountColumn *other = column + 1; other < columns + end && !column->dropped; other++) {
    if (other->dropped || written_alike(column, other)) continue;
    bool faulty = column->fault.length || other->fault.length;
    bool same_name = !strcmp(column->trace->name, other->trace->name);
    bool one_density = is_density(column) != is_density(other);
    bool agreeing = !faulty && !one_density && agree(axis, column, other);
    if (!agreeing && !same_name && !(one_density && !faulty)) continue;
    AmountColumn *worse = preference(axis, other) > preference(axis, column) ? column : other;
    AmountColumn *better = worse == column ? other : column;
    if (agreeing && counts_more_fines(axis, worse, better)) {
      text_printf(&worse->doubts, "the column '%s' is used; '%s' implies another total\n",
                  worse->trace->header, better->trace->header);
      better = worse;
      worse = worse == column ? other : column;
    }
    worse->dropped = true;
    if (better->basis == BASIS_UNKNOWN && agreeing) better->basis = worse->basis;
    if (!agreeing && (faulty || !one_density))
      text_printf(&better->doubts, "the column '%s' is used; '%s' %s\n", better->trace->header,
                  worse->trace->header, faulty ? "could not be read" : "disagrees with it");
  }
}

/* Beside columns that are clearly amounts, those that are not are other quantities. */
static void drop_strangers(AmountColumn *columns, size_t count) {
  size_t worded = 0, normalised = 0, nameless = 0;
  for (const AmountColumn *column = columns; column < columns + count; column++) {
    worded += (column->says & SAYS_ANY_AMOUNT) != 0;
    normalised += column->normalised;
    nameless += (column->says & SAYS_ANY_AMOUNT & ~SAYS_SHARE) && !*column->trace->name;
  }
  for (AmountColumn *column = columns; column < columns + count; column++) {
    bool bare = !(column->says & SAYS_ANY_AMOUNT);
    if ((column->says & SAYS_ANY_AMOUNT) == SAYS_SHARE && *column->trace->name && nameless > 0)
      column->dropped = !column->normalised; /* an assay, such as "Cu (%)" */
    else if (bare && worded > 0)
      column->dropped = !column->normalised || column->guessed;
    else if (bare && normalised == 1 && count == 2 && isnan(column->trace->time))
      column->dropped = !column->normalised && column->form == FORM_UNSURE;
  }
}

static void drop_other_bases(const SizeAxis *axis, AmountColumn *columns, size_t count) {
  size_t of[BASIS_AREA + 1] = {0};
  for (size_t i = 0; i < count; i++) of[columns[i].basis] += !columns[i].dropped;
  AmountBasis wanted =
      axis->choices.basis == BASIS_NUMBER && of[BASIS_NUMBER] ? BASIS_NUMBER : BASIS_VOLUME;
  if (!of[wanted]) wanted = of[BASIS_NUMBER] ? BASIS_NUMBER : BASIS_UNKNOWN;
  for (AmountColumn *column = columns; column < columns + count && of[wanted]; column++)
    column->dropped |= column->basis != wanted && column->basis != BASIS_UNKNOWN;
}

void columns_select(const SizeAxis *axis, AmountColumn *columns) {
  size_t count = axis->block->trace_count;
  drop_strangers(columns, count);
  drop_other_bases(axis, columns, count);
  for (size_t i = 0; i < count; i++) drop_repeats(axis, columns, i);
}
