/* Whether a column is cumulative, per class or a density: from its numbers and its header. */
#include "psd/reading.h"
#include "psd/shares.h"
#include "table/numbers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Fewer values may all rise or fall by chance. */
enum { SHORTEST_CLIMB = 5 };
/* A cumulative percentage covers most of its range. */
static const double LEAST_CLIMB = 60;
/* How near to the whole a density must integrate, if its header calls it one and if not. */
static const double CLAIMED_INTEGRAL = 0.03, UNCLAIMED_INTEGRAL = 0.005;
/* Three times the rounding: classes cannot sum to so much more than the whole. */
static const double CLEAR_EXCESS = 0.045;
/* A curve without a header that stops short of the whole needs so many points, */
enum { FEWEST_CUMULATIVE = 4 };
/* and must reach this share. */
static const double LEAST_CUMULATIVE_TOP = 0.7;
/* A column that ends at the whole, and sums to well over it, is a cumulative one with a slip. */
static const double END_ROUNDING = 1e-3, LEAST_CUMULATIVE_SUM = 1.5;
/* An amount such as "<0.1" stands for nothing. */
static const double DETECTION_LIMIT = 0.1;
/* Differences of rounded sums leave specks below zero; larger amounts would overflow. */
static const double LEAST_AMOUNT = -1e-9, MOST_AMOUNT = 1e100;

bool is_whole(double sum, double tolerance) {
  return fabs(sum - 1) <= tolerance || fabs(sum / 100 - 1) <= tolerance;
}

typedef struct {
  size_t count;
  double sum, first, last, largest;
  double rise, fall; /* the sums of the steps up and down */
} AmountTrend;

static void trend_add(AmountTrend *trend, double value) {
  if (isnan(value)) return;
  if (trend->count++ == 0) {
    trend->first = value;
    trend->last = value;
  }
  trend->rise += fmax(value - trend->last, 0);
  trend->fall += fmax(trend->last - value, 0);
  trend->sum += value;
  trend->last = value;
  trend->largest = fmax(trend->largest, value);
}

/* Rounding may make a cumulative curve step back a little. */
static bool rises(const AmountTrend *trend) {
  return trend->rise > 0 && trend->fall <= CLOSE_ROUNDING * trend->largest;
}
static bool falls(const AmountTrend *trend) {
  return trend->fall > 0 && trend->rise <= CLOSE_ROUNDING * trend->largest;
}

bool trace_is_normalised(const SizeBlock *block, const Trace *trace) {
  AmountTrend trend = {0};
  double others = 0;
  for (size_t i = 0; i < block->count; i++) {
    double value = trace->amounts[i].value;
    if (block->labels[i].kind == LABEL_SIZE)
      trend_add(&trend, value);
    else if (block->labels[i].kind != LABEL_TOTAL && !isnan(value))
      others += value;
  }
  return is_whole(trend.sum, ROUNDING) || is_whole(trend.sum + others, ROUNDING) ||
         ((rises(&trend) || falls(&trend)) && is_whole(trend.largest, ROUNDING));
}

bool trace_climbs(const SizeBlock *block, const Trace *trace) {
  AmountTrend trend = {0};
  for (size_t i = 0; i < block->count; i++) trend_add(&trend, trace->amounts[i].value);
  return trend.count >= SHORTEST_CLIMB && trend.largest <= 100 &&
         (rises(&trend) || falls(&trend)) && trend.rise + trend.fall > LEAST_CLIMB;
}

/* A pan written as <63, or a top class as >2000, is no point of a cumulative curve. */
static AmountTrend trend_of(const SizeAxis *axis, const AmountColumn *column) {
  AmountTrend trend = {0};
  double open_classes = isnan(column->pan) ? 0 : column->pan;
  for (size_t i = 0; i < axis->count; i++) {
    const SizeRow *size_row = &axis->size_rows[i];
    bool extra = size_row->bound != BOUND_NONE && !axis->explicit_edges;
    if (!extra)
      trend_add(&trend, column->values[i]);
    else if (!isnan(column->values[i]))
      open_classes += column->values[i];
  }
  trend.sum += open_classes;
  return trend;
}

double density_integral(const SizeAxis *axis, const AmountColumn *column, ClassEdge edge,
                        bool logarithmic) {
  double integral = 0;
  for (size_t i = 0; i < axis->count; i++) {
    double lower = 0, upper = 0;
    class_edges(axis, i, edge, true, &lower, &upper);
    if (!(column->values[i] > 0) || (logarithmic && lower <= 0)) continue;
    integral +=
        column->values[i] * (logarithmic ? log(upper / lower) : (upper - lower) / axis->metres);
  }
  return integral;
}

static AmountForm density_form(const SizeAxis *axis, const AmountColumn *column, double tolerance) {
  for (ClassEdge edge = EDGE_LOWER; edge <= EDGE_CENTRE; edge++)
    if (is_whole(density_integral(axis, column, edge, false), tolerance)) return FORM_DENSITY;
  double integral = density_integral(axis, column, EDGE_CENTRE, true);
  bool whole = is_whole(integral, tolerance) || is_whole(integral / log(10), tolerance);
  return whole ? FORM_LOG_DENSITY : FORM_UNSURE;
}

static AmountForm form_of_density(const SizeAxis *axis, AmountColumn *column,
                                  const AmountTrend *trend) {
  if (column->says & SAYS_LOG) return FORM_LOG_DENSITY;
  if (column->says & SAYS_UNIT) return FORM_DENSITY;
  if (is_whole(trend->sum, ROUNDING) && (column->says & SAYS_SHARE)) return FORM_CLASSES;
  AmountForm form = density_form(axis, column, CLAIMED_INTEGRAL);
  if (form != FORM_UNSURE) return form;
  if (is_whole(trend->sum, ROUNDING)) return FORM_CLASSES;
  column->guessed = true;
  return column->says & SAYS_SHARE ? FORM_LOG_DENSITY : FORM_DENSITY;
}

static void report_turn(const SizeAxis *axis, AmountColumn *column, bool should_rise) {
  const Amount *amount = &column->trace->amounts[axis->size_rows[0].row];
  double last = NAN, worst = 0;
  for (size_t i = 0; i < axis->count; i++) {
    double step = (column->values[i] - last) * (should_rise ? -1 : 1);
    if (step > worst) {
      worst = step;
      amount = &column->trace->amounts[axis->size_rows[i].row];
    }
    if (!isnan(column->values[i])) last = column->values[i];
  }
  text_printf(
      &column->fault,
      "%s:%zu: the column '%s' is taken for a cumulative amount %s each size, but at '%s' it "
      "%s as the size grows; correct the value, or head the column 'in class' if it is not "
      "cumulative",
      axis->path, amount->line, column->trace->header, should_rise ? "below" : "above",
      amount->text, should_rise ? "falls" : "rises");
}

static AmountForm form_of_cumulative(const SizeAxis *axis, AmountColumn *column,
                                     const AmountTrend *trend) {
  bool below = (column->says & SAYS_PASSING) != 0;
  bool above = (column->says & (SAYS_OVERSIZE | SAYS_RETAINED)) != 0;
  bool flat = trend->rise == 0 && trend->fall == 0;
  if ((rises(trend) || flat) && (below || !above)) return FORM_PASSING;
  bool shares = is_whole(trend->sum, ROUNDING) && !(column->says & SAYS_CUMULATIVE);
  if (shares && !(falls(trend) && is_whole(trend->largest, ROUNDING))) {
    column->guessed = true;
    return FORM_CLASSES;
  }
  if ((falls(trend) || flat) && (above || !below)) return FORM_OVERSIZE;
  report_turn(axis, column, below == above ? trend->rise > trend->fall : below);
  return FORM_UNSURE;
}

/* For a column that only rises or only falls, and whose header does not call it cumulative. */
static AmountForm form_of_monotonic(AmountColumn *column, const AmountTrend *trend) {
  int says = column->says;
  AmountForm cumulative = rises(trend) ? FORM_PASSING : FORM_OVERSIZE;
  double whole = trend->largest > 1 + ROUNDING ? 100 : 1;
  bool too_much =
      trend->sum > whole * (1 + CLEAR_EXCESS) && trend->largest <= whole * (1 + ROUNDING);
  bool pan_fits = isnan(column->pan) ||
                  (falls(trend) ? fabs(column->pan / whole - 1) < ROUNDING : column->pan == 0);
  bool possible = pan_fits && !(rises(trend) && (says & SAYS_RETAINED));
  if (!possible || (says & SAYS_PER_CLASS && !is_whole(trend->largest, 0))) return FORM_CLASSES;
  if (says & SAYS_GRAMS) {
    column->guessed = trend->count >= SHORTEST_CLIMB;
    return FORM_CLASSES;
  }
  if (too_much && (is_whole(trend->largest, ROUNDING) || (says & (SAYS_SHARE | SAYS_SYMBOL))))
    return cumulative;
  if (says & SAYS_RETAINED) return FORM_CLASSES;
  column->guessed = true;
  if (is_whole(trend->sum, ROUNDING)) return FORM_CLASSES;
  return too_much && trend->count >= FEWEST_CUMULATIVE &&
                 trend->largest >= LEAST_CUMULATIVE_TOP * whole
             ? cumulative
             : FORM_UNSURE;
}

static AmountForm form_of(const SizeAxis *axis, AmountColumn *column) {
  AmountTrend trend = trend_of(axis, column);
  int says = column->says;
  if (trend.sum == 0) return FORM_CLASSES;
  bool per_class = (says & SAYS_PER_CLASS) && !(says & (SAYS_CUMULATIVE | SAYS_PASSING));
  bool bounded = (says & (SAYS_PASSING | SAYS_OVERSIZE | SAYS_CUMULATIVE)) != 0;
  if (says & SAYS_DENSITY && !bounded) return form_of_density(axis, column, &trend);
  if (bounded && !per_class) return form_of_cumulative(axis, column, &trend);
  if (rises(&trend) || falls(&trend)) return form_of_monotonic(column, &trend);
  if (column->normalised || (says & (SAYS_RETAINED | SAYS_GRAMS))) return FORM_CLASSES;
  bool mostly_up = trend.rise > trend.fall;
  double end = mostly_up ? trend.last : trend.first;
  if (is_whole(end, END_ROUNDING) && trend.sum > LEAST_CUMULATIVE_SUM * end && !(column->pan > 0)) {
    report_turn(axis, column, mostly_up);
    return FORM_UNSURE;
  }
  bool symbol = (says & SAYS_SYMBOL) && !(says & SAYS_SHARE);
  AmountForm density =
      axis->sieves ? FORM_UNSURE
                   : density_form(axis, column, symbol ? CLAIMED_INTEGRAL : UNCLAIMED_INTEGRAL);
  column->guessed = symbol ? density == FORM_UNSURE : density != FORM_UNSURE;
  return density != FORM_UNSURE ? density : symbol ? FORM_DENSITY : FORM_CLASSES;
}

static bool is_negligible(const char *text) {
  return !strcasecmp(text, "nil") || !strcasecmp(text, "trace") ||
         (*text == '<' && label_parse(&(TableCell){text, NAN}, false).value <= DETECTION_LIMIT);
}

/* A missing value does no harm on a cumulative curve, or where the others make up the whole. */
static bool may_be_missing(const SizeBlock *block, const AmountColumn *column) {
  double sum = 0;
  for (size_t i = 0; i < block->count; i++)
    if (block->labels[i].kind != LABEL_TOTAL) sum += fmax(column->trace->amounts[i].value, 0);
  return is_whole(sum, CLOSE_ROUNDING) || (column->says & (SAYS_PASSING | SAYS_CUMULATIVE));
}

static double value_at(const SizeAxis *axis, AmountColumn *column, size_t row) {
  if (row == SIZE_MAX) return NAN;
  const Amount *amount = &column->trace->amounts[row];
  bool missing = column->may_lack_values && text_is_missing(amount->text);
  if (missing || is_negligible(amount->text)) {
    if (!column->doubts.length)
      text_printf(&column->doubts, "cells such as '%s' are taken as %s\n", amount->text,
                  missing ? "empty" : "0");
    return missing ? NAN : 0;
  }
  bool unreadable = isnan(amount->value) && !text_is_blank(amount->text);
  bool impossible = amount->value < LEAST_AMOUNT || amount->value > MOST_AMOUNT;
  if ((unreadable || impossible) && !column->fault.length)
    text_printf(&column->fault, "%s:%zu: '%s', at the size '%s', is not %s", axis->path,
                amount->line, amount->text, axis->block->labels[row].text,
                unreadable ? "a number" : "a possible amount");
  return amount->value < 0 ? 0 : amount->value;
}

/* Names such as N, P3 or "Oversize 2" say nothing of the amounts, if their like are just names. */
static bool headers_are_names(const SizeBlock *block) {
  size_t bare = 0, worded = 0, terse = 0, streams = 0;
  for (const Trace *trace = block->traces; trace < block->traces + block->trace_count; trace++) {
    int says = words_read(trace->header).says;
    if (says & (SAYS_SHARE | SAYS_DENSITY)) return false;
    if ((says & SAYS_SYMBOL) && (says & SAYS_AREA)) return block->trace_count > 1;
    streams += !strcasecmp(trace->header, "oversize") || !strcasecmp(trace->header, "undersize");
    if (!(says & SAYS_ANY_AMOUNT))
      bare++;
    else if (strlen(trace->header) <= LONGEST_TERSE_NAME)
      terse++;
    else
      worded++;
  }
  if (bare > 0 && streams == 2 && worded == 2) return true; /* a screen's feed and products */
  return bare > worded && (bare > 1 || (terse > 0 && block->in_rows));
}

static AmountBasis basis_of(int says) {
  bool volume = (says & (SAYS_VOLUME | SAYS_MASS | SAYS_GRAMS)) != 0,
       number = (says & SAYS_NUMBER) != 0;
  if (says & SAYS_AREA && !volume && !number) return BASIS_AREA;
  return volume == number ? BASIS_UNKNOWN : volume ? BASIS_VOLUME : BASIS_NUMBER;
}

static AmountColumn column_of(const SizeAxis *axis, const Trace *trace, bool just_name) {
  const SizeBlock *block = axis->block;
  AmountColumn column = {.trace = trace, .says = trace->says, .pan = NAN, .total = NAN};
  if (just_name) column.says &= ~words_read(trace->header).says;
  column.header_is_name = just_name && *trace->header;
  column.basis = basis_of(column.says);
  if (column.basis == BASIS_UNKNOWN) column.basis = basis_of(block->context);
  if (block->percentiles) return column;
  column.may_lack_values = may_be_missing(block, &column);
  column.values = allocate(axis->count, sizeof *column.values);
  for (size_t i = 0; i < axis->count; i++)
    column.values[i] = value_at(axis, &column, axis->size_rows[i].row);
  if (axis->pan != SIZE_MAX) column.pan = trace->amounts[axis->pan].value;
  if (axis->total != SIZE_MAX) column.total = trace->amounts[axis->total].value;
  column.normalised = trace_is_normalised(block, trace);
  if (!column.fault.length) column.form = form_of(axis, &column);
  if (column.form == FORM_CLASSES) column.pan = value_at(axis, &column, axis->pan);
  return column;
}

/* The title may say what the header does not, and columns headed alike are of one form. */
static void settle(const SizeAxis *axis, AmountColumn *column, const AmountColumn *model) {
  if (column->fault.length || !(column->guessed || column->form == FORM_UNSURE)) return;
  AmountTrend trend = trend_of(axis, column);
  int hint = axis->block->context & (SAYS_PASSING | SAYS_RETAINED | SAYS_CUMULATIVE);
  AmountForm form =
      model && !((model->says ^ column->says) & SAYS_ANY_AMOUNT) ? model->form : FORM_UNSURE;
  if (form == FORM_UNSURE && hint == SAYS_RETAINED) form = FORM_CLASSES;
  if (form == FORM_UNSURE && hint) form = hint & SAYS_RETAINED ? FORM_OVERSIZE : FORM_PASSING;
  bool fits = form == FORM_PASSING    ? rises(&trend)
              : form == FORM_OVERSIZE ? falls(&trend)
                                      : form != FORM_UNSURE;
  if (fits) {
    column->form = form;
    column->guessed = false;
  }
  if (column->form == FORM_UNSURE)
    text_printf(&column->fault,
                "%s:%zu: the amounts under '%s' could be cumulative or per class; head the column "
                "'passing', 'cumulative retained', 'retained' or 'in class' to say which",
                axis->path, column->trace->amounts[0].line, column->trace->header);
}

AmountColumn *columns_read(const SizeAxis *axis) {
  const SizeBlock *block = axis->block;
  AmountColumn *columns = allocate(block->trace_count, sizeof *columns);
  bool names = headers_are_names(block);
  const AmountColumn *model = NULL, *any_sure = NULL;
  for (size_t t = 0; t < block->trace_count; t++) {
    AmountColumn *column = &columns[t];
    *column = column_of(axis, &block->traces[t], names);
    if (column->guessed || column->form == FORM_UNSURE) continue;
    if (!model && column->normalised) model = column;
    if (!any_sure && block->trace_count > 2) any_sure = column;
  }
  if (block->percentiles) return columns;
  for (size_t t = 0; t < block->trace_count; t++)
    settle(axis, &columns[t], !model && columns[t].form == FORM_UNSURE ? any_sure : model);
  columns_select(axis, columns);
  return columns;
}

void columns_free(AmountColumn *columns, size_t count) {
  for (size_t i = 0; i < count; i++) {
    release(columns[i].values);
    text_free(&columns[i].doubts);
    text_free(&columns[i].fault);
  }
  release(columns);
}
