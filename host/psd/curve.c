/* From a column of amounts to the cumulative volume below each size. */
#include "base/option_names.h"
#include "psd/reading.h"
#include "psd/shares.h"
#include "table/numbers.h"

#include <math.h>
#include <stdlib.h>

static const size_t NONE = SIZE_MAX;
static const char *const edge_names[] = {"", "lower edge", "upper edge", "centre"};

/* A stated mass that is over e² times the sum, or under as much, is of something else. */
static const double FURTHEST_LOG_MASS = 2;
/* Amounts without a header that sum to between these are meant as percentages. */
static const double LEAST_PERCENT_SUM = 50, MOST_PERCENT_SUM = 150;
/* Sieving loses less than this share, so a larger gap earns a warning. */
static const double NOTABLE_LOSS = 0.02;
/* An edge is proven if it gives the file's median or integral to this share, and no other does. */
static const double EDGE_EVIDENCE = 0.015, TIE = 1e-6;
/* Rounds to 100.0%. */
static const double NEARLY_ALL = 0.9995;
/* More than interpolation explains. */
static const double NOTABLE_MEDIAN_ERROR = 0.05;

static void clear_points(PsdSample *sample) {
  release(sample->sizes);
  release(sample->passing);
  sample->sizes = NULL;
  sample->passing = NULL;
  sample->count = 0;
}

static double or_zero(double value) { return isnan(value) ? 0 : value; }

static double sum_of_classes(const SizeAxis *axis, const AmountColumn *column) {
  double sum = or_zero(column->pan);
  for (size_t i = 0; i < axis->count; i++) sum += or_zero(column->values[i]);
  return sum;
}

/* A row at an end whose label is not understood may prove to be the total, the pan or neither.
 * Returns the amount that it adds. */
static double unknown_row(const SizeAxis *axis, AmountColumn *column, size_t row, bool fine) {
  double value = row == NONE ? NAN : column->trace->amounts[row].value;
  if (!(value > 0)) return 0;
  double sum = sum_of_classes(axis, column);
  size_t opposite = fine ? axis->unknown_coarse : axis->unknown_fine;
  double with_opposite = opposite == NONE ? NAN : sum + column->trace->amounts[opposite].value;
  if (fabs(value / sum - 1) < CLOSE_ROUNDING || fabs(value / with_opposite - 1) < CLOSE_ROUNDING)
    return 0;
  const SizeLabel *label = &axis->block->labels[row];
  double whole = !isnan(column->total) ? column->total : sum > LARGEST_FRACTION ? 100 : 1;
  bool completes = fabs(sum + value - whole) < fmin(ROUNDING * whole, fabs(sum - whole));
  bool complete = fabs(sum / whole - 1) < ROUNDING;
  bool may_be_pan = fine && isnan(column->pan) &&
                    (axis->sieves || axis->standard_sieves || column->says & SAYS_RETAINED);
  bool taken = completes || (!complete && may_be_pan && value < sum);
  if (!taken && !complete && may_be_pan)
    text_printf(&column->fault,
                "%s:%zu: is '%s' the pan or a total? Call it 'pan' or 'total', or remove it",
                axis->path, label->line, label->text);
  text_printf(&column->doubts, "line %zu, labelled '%s', is %s\n", label->line, label->text,
              !taken ? "left out"
              : fine ? "taken for the pan"
                     : "taken for the oversize");
  return taken ? value : 0;
}

/* What is missing from 100% or from the stated total passed the finest sieve, if no pan is listed.
 */
static void check_total(const SizeAxis *axis, AmountColumn *column, ClassEdge edge,
                        double oversize) {
  double sum = sum_of_classes(axis, column) + oversize, whole = column->total;
  bool shares = (column->says & SAYS_SHARE) && !(column->says & SAYS_GRAMS);
  if (!(whole > 0) && (column->says & SAYS_GRAMS) &&
      fabs(log(column->trace->stated_mass / sum)) < FURTHEST_LOG_MASS)
    whole = column->trace->stated_mass;
  if (!(whole > 0) && (shares || column->normalised)) whole = sum > LARGEST_FRACTION ? 100 : 1;
  if (!(whole > 0) && !(column->says & SAYS_ANY_AMOUNT) && !axis->sieves &&
      sum > LEAST_PERCENT_SUM && sum < MOST_PERCENT_SUM)
    whole = 100;
  bool sieved = (axis->sieves || column->says & SAYS_RETAINED) && edge == EDGE_LOWER;
  bool no_pan =
      isnan(column->pan) && axis->size_rows[0].size > 0 && axis->size_rows[0].bound != BOUND_BELOW;
  if (sieved && no_pan && sum < whole * (1 - CLOSE_ROUNDING)) {
    column->pan = whole - sum;
    text_printf(&column->doubts,
                "no pan is listed, and the amounts sum to %.4g of %.4g; the rest is "
                "taken to have passed the finest sieve\n",
                sum, whole);
  } else if (fabs(sum / whole - 1) > NOTABLE_LOSS) {
    text_printf(&column->doubts, "amounts sum to %.3g, not %.4g, and are scaled to their own sum\n",
                sum, whole);
  } else if (sieved && no_pan && !(whole > 0) && column->values[0] > 0) {
    text_append(&column->doubts,
                "no pan is listed, so nothing is taken to have passed the finest sieve\n");
  }
}

static void check_blanks(const SizeAxis *axis, AmountColumn *column) {
  size_t closing = axis->sieves ? 0 : 1; /* an end of a list of edges has no amount */
  for (size_t i = closing; i + closing < axis->count && !column->normalised; i++) {
    const Amount *amount = &column->trace->amounts[axis->size_rows[i].row];
    if (*amount->text) continue;
    text_printf(&column->doubts, "the empty cell on line %zu is taken as 0\n", amount->line);
    return;
  }
}

/* One comma too many in a header puts every size above the wrong amount. */
static void check_alignment(const SizeAxis *axis, AmountColumn *column) {
  const Amount *end = column->trace->amounts + axis->block->count;
  if (axis->block->in_rows && !axis->sieves && axis->count > 2 && !*end[-1].text && !*end[-2].text)
    text_append(&column->doubts, "the row of sizes is longer than that of the amounts; check that "
                                 "each amount stands under its own size\n");
}

static void accumulate(const SizeAxis *axis, const AmountColumn *column, ClassEdge edge,
                       double oversize, PsdSample *sample) {
  bool density = column->form != FORM_CLASSES;
  double *amounts = allocate(axis->count, sizeof *amounts),
         below = density ? 0 : or_zero(column->pan);
  double sum = below + oversize, lower = 0, upper = 0;
  for (size_t i = 0; i < axis->count; i++) {
    class_edges(axis, i, edge, density, &lower, &upper);
    double width = column->form == FORM_DENSITY ? upper - lower
                   : lower > 0                  ? log(upper / lower)
                                                : 0;
    amounts[i] = column->values[i] > 0 ? column->values[i] * (density ? width : 1) : 0;
    sum += amounts[i];
  }
  clear_points(sample);
  for (size_t i = 0; i < axis->count && sum > 0; i++) {
    class_edges(axis, i, edge, density, &lower, &upper);
    curve_add_point(sample, lower, below / sum);
    below += amounts[i];
    curve_add_point(sample, upper, below / sum);
  }
  release(amounts);
}

/* How far the curve's median is from the one printed in the file, whose unit may differ. */
static double median_error(const SizeAxis *axis, const AmountColumn *column,
                           const PsdSample *sample) {
  double error = log(psd_percentile(sample, 0.5) / (column->trace->stated_median * axis->metres));
  return fabs(remainder(error, log(1000)));
}

static ClassEdge edge_from_numbers(const SizeAxis *axis, const AmountColumn *column,
                                   const char **why) {
  bool has_median = column->trace->stated_median > 0;
  ClassEdge best = EDGE_UNKNOWN;
  double least = EDGE_EVIDENCE;
  for (ClassEdge edge = EDGE_LOWER; edge <= EDGE_CENTRE; edge++) {
    double error = NAN;
    if (has_median) {
      PsdSample trial = {0};
      accumulate(axis, column, edge, 0, &trial);
      error = median_error(axis, column, &trial);
      clear_points(&trial);
    } else if (column->form == FORM_DENSITY) {
      error = fabs(remainder(log(density_integral(axis, column, edge, false)), log(10)));
    }
    /* On an even grid the integrals tie, and tell nothing. */
    if (fabs(error - least) < TIE && best != EDGE_UNKNOWN) return EDGE_UNKNOWN;
    if (error < least) {
      least = error;
      best = edge;
    }
  }
  *why = has_median ? "as the file's own median shows" : "as the density's integral shows";
  return best;
}

static ClassEdge edge_from_open_ends(const SizeAxis *axis, const AmountColumn *column) {
  const SizeRow *first = axis->size_rows, *last = first + axis->count - 1;
  if (first->bound == BOUND_BELOW && first->size == first[1].size) return EDGE_LOWER;
  if (last->bound == BOUND_ABOVE && last->size == last[-1].size) return EDGE_UPPER;
  if (first->bound == BOUND_BELOW && !axis->sieves) return EDGE_UPPER;
  if (last->bound == BOUND_ABOVE || !isnan(column->pan)) return EDGE_LOWER;
  return first->size == 0 && column->values[0] > 0 ? EDGE_LOWER : EDGE_UNKNOWN;
}

static ClassEdge edge_from_header(const SizeAxis *axis) {
  int says = axis->block->words.says;
  if (says & SAYS_TIME || (axis->block->in_rows && !(says & SAYS_ANY_SIZE))) return EDGE_UNKNOWN;
  says &= SAYS_ANY_EDGE;
  return says == SAYS_LOWER    ? EDGE_LOWER
         : says == SAYS_UPPER  ? EDGE_UPPER
         : says == SAYS_CENTRE ? EDGE_CENTRE
                               : EDGE_UNKNOWN;
}

static ClassEdge stated_edge(const SizeAxis *axis, const AmountColumn *column, const char **why) {
  ClassEdge edge = edge_from_header(axis);
  if (edge != EDGE_UNKNOWN) {
    *why = "as the header says";
    return edge;
  }
  edge = edge_from_open_ends(axis, column);
  if (edge != EDGE_UNKNOWN) {
    *why = "as the end classes show";
    return edge;
  }
  bool retained = (column->says | axis->block->context) & (SAYS_RETAINED | SAYS_OVERSIZE);
  if (retained || (axis->sieves && column->form == FORM_CLASSES && axis->count <= TALLEST_STACK)) {
    *why = "retained on sieves";
    return EDGE_LOWER;
  }
  bool no_first = isnan(column->values[0]), no_last = isnan(column->values[axis->count - 1]);
  if (no_first != no_last) {
    *why = "one edge has no amount";
    return no_last ? EDGE_LOWER : EDGE_UPPER;
  }
  return edge_from_numbers(axis, column, why);
}

static ClassEdge edge_of_classes(const SizeAxis *axis, AmountColumn *column, Text *reading) {
  if (axis->explicit_edges) {
    text_append(reading, ", between the edges given");
    return axis->size_rows[axis->count / 2].bound == BOUND_BELOW ? EDGE_UPPER : EDGE_LOWER;
  }
  const char *why = "";
  ClassEdge stated = stated_edge(axis, column, &why), edge = axis->choices.edge;
  if (edge != EDGE_UNKNOWN && stated != EDGE_UNKNOWN && edge != stated)
    text_printf(&column->doubts,
                "each size is read as a class's %s as asked, but seems to be its %s (%s)\n",
                edge_names[edge], edge_names[stated], why);
  if (edge != EDGE_UNKNOWN)
    why = "as asked";
  else
    edge = stated;
  if (edge == EDGE_UNKNOWN) {
    bool sieved = axis->standard_sieves && column->form == FORM_CLASSES &&
                  !(column->says & (SAYS_VOLUME | SAYS_NUMBER));
    edge = sieved ? EDGE_LOWER : EDGE_UPPER;
    why = sieved ? "assumed: they are standard sieves" : "assumed";
    text_printf(&column->doubts,
                "the file does not say where in its class a size lies, so the %s is "
                "assumed; %s lower, upper or centre settles it\n",
                edge_names[edge], option_name("edge").text);
  }
  text_printf(reading, "; each size is a class's %s (%s)", edge_names[edge], why);
  return edge;
}

static void curve_of_classes(const SizeAxis *axis, AmountColumn *column, PsdSample *sample,
                             Text *reading) {
  double oversize = 0;
  if (column->form == FORM_CLASSES) {
    oversize = unknown_row(axis, column, axis->unknown_coarse, false);
    double pan = unknown_row(axis, column, axis->unknown_fine, true);
    if (pan > 0) column->pan = or_zero(column->pan) + pan;
  }
  if (sum_of_classes(axis, column) == 0) return;
  if (axis->out_of_order != NONE && !axis->standard_sieves) {
    const SizeLabel *label = &axis->block->labels[axis->out_of_order];
    text_printf(&column->fault,
                "%s:%zu: the size '%s' or the one before it is out of order; correct "
                "it, or sort the table and use one unit",
                axis->path, label->line, label->text);
  }
  ClassEdge edge = edge_of_classes(axis, column, reading);
  if (column->form == FORM_CLASSES) check_total(axis, column, edge, oversize);
  check_blanks(axis, column);
  check_alignment(axis, column);
  accumulate(axis, column, edge, oversize, sample);
  /* With upper edges the pan and the first class would be one, and hide each other. */
  if (edge == EDGE_UPPER && column->pan > 0)
    text_append(&column->doubts, "the pan is counted with the first class\n");
}

/* The value of a cumulative column that stands for everything. */
static double whole_of(const SizeAxis *axis, AmountColumn *column, Text *reading) {
  double largest = column->form == FORM_OVERSIZE ? or_zero(column->pan) : 0;
  for (size_t i = 0; i < axis->count; i++) largest = fmax(largest, column->values[i]);
  bool shares = largest <= LARGEST_PERCENTAGE &&
                !((column->says & SAYS_GRAMS) && !(column->says & SAYS_SHARE));
  if (shares) {
    text_append(reading, largest > LARGEST_FRACTION ? ", in percent" : ", as a fraction");
    return fmax(largest, largest > LARGEST_FRACTION ? 100 : 1);
  }
  if (column->total >= largest) return column->total;
  if (!(column->pan >= largest))
    text_printf(&column->doubts,
                "the cumulative amounts are not shares, and no total is given; the "
                "largest, %.6g, is taken for the whole\n",
                largest);
  return largest;
}

/* Of a class with two edges, the one at which a cumulative amount was taken. */
static bool taken_at_upper_edge(const SizeAxis *axis, const AmountColumn *column, double whole) {
  double first = column->values[0] / whole, last = column->values[axis->count - 1] / whole;
  if (column->form == FORM_PASSING) return !(first == 0 && last < NEARLY_ALL);
  return last == 0 && first < NEARLY_ALL;
}

static void curve_of_cumulative(const SizeAxis *axis, AmountColumn *column, PsdSample *sample,
                                Text *reading) {
  double whole = whole_of(axis, column, reading);
  ClassEdge edge = axis->choices.edge != EDGE_UNKNOWN ? axis->choices.edge : edge_from_header(axis);
  bool at_upper = taken_at_upper_edge(axis, column, whole), passing = column->form == FORM_PASSING;
  for (size_t i = 0; i < axis->count; i++) {
    const SizeRow *size_row = &axis->size_rows[i];
    double size = size_row->size, lower = 0, upper = 0, share = column->values[i] / whole;
    if (size_row->bound == BOUND_RANGE || edge == EDGE_CENTRE) {
      class_edges(axis, i, edge, false, &lower, &upper);
      size = at_upper ? upper : lower;
      if (at_upper && i == 0 && isnan(column->pan)) curve_add_point(sample, lower, 0);
    }
    /* The pan's row, or the oversize's, only closes the sum. */
    bool twin = (i + 1 < axis->count && size_row[1].size == size_row->size) ||
                (i && fmax(size_row[-1].size, size_row[-1].upper) == size_row->size);
    bool closes = size_row->bound == (passing ? BOUND_ABOVE : BOUND_BELOW) ||
                  (size_row->bound == BOUND_BELOW && !at_upper) ||
                  (size_row->bound != BOUND_NONE && !axis->explicit_edges);
    if (twin && closes) continue;
    curve_add_point(sample, size, passing ? share : 1 - share);
    if (!at_upper && upper > 0 && i + 1 == axis->count) curve_add_point(sample, upper, 1);
  }
  text_printf(reading, ", at %s",
              edge != EDGE_CENTRE && axis->size_rows[1].bound != BOUND_RANGE ? "each size"
              : at_upper ? "each class's upper edge"
                         : "each class's lower edge");
  size_t unknown = axis->unknown_fine != NONE ? axis->unknown_fine : axis->unknown_coarse;
  double ignored = unknown != NONE ? column->trace->amounts[unknown].value : 0;
  if (ignored > 0 && ignored < whole && !axis->block->in_rows)
    text_printf(&column->doubts, "line %zu has no size, and is left out\n",
                axis->block->labels[unknown].line);
  if (edge == EDGE_LOWER && passing && !axis->explicit_edges && column->values[0] > 0)
    text_append(&column->doubts,
                "the sizes are called lower edges, but each cumulative amount is read "
                "as that below its own size\n");
}

/* Each class counts with the volume of a particle of its geometric mean size. */
static void weigh_by_volume(PsdSample *sample) {
  size_t count = sample->count;
  const double *sizes = sample->sizes;
  double top = sizes[count - 1], below = 0, sum = 0;
  for (size_t i = 0; i < count; i++) {
    double lower = i ? sizes[i - 1] : sizes[0] * sizes[0] / sizes[1];
    sum += (sample->passing[i] - below) * pow(lower / top * sizes[i] / top, 1.5);
    below = sample->passing[i];
    sample->passing[i] = sum;
  }
  if (below < 1 - 1e-9) sum += (1 - below) * pow(top / sizes[count - 2], 1.5);
  for (size_t i = 0; i < count; i++) sample->passing[i] /= sum;
}

static void convert_basis(const SizeAxis *axis, AmountColumn *column, PsdSample *sample,
                          Text *reading) {
  static const char *const names[] = {"volume", "volume", "number", "area, length or intensity"};
  AmountBasis stated = column->basis, basis = axis->choices.basis ? axis->choices.basis : stated;
  if (stated != BASIS_UNKNOWN && stated != basis)
    text_printf(&column->doubts, "the file says by %s, but the amounts are read by %s as asked\n",
                names[stated], names[basis]);
  if (basis == BASIS_AREA)
    text_printf(&column->fault,
                "%s: '%s' is by %s; export the distribution by volume or number, or "
                "overrule the header with %s",
                axis->path, column->trace->header, names[basis], option_name("basis").text);
  text_printf(reading, "; by %s", names[basis]);
  if (basis == BASIS_UNKNOWN)
    text_printf(reading, " (assumed; else give %s)", option_value("basis", "number").text);
  if (basis != BASIS_NUMBER) return;
  text_printf(reading, " (number median %.4g µm), converted to volume",
              1e6 * psd_percentile(sample, 0.5));
  if (sample->passing[sample->count - 1] < 1 - 1e-9)
    text_append(&column->doubts,
                "the particles above the last size are given the volume of one more class\n");
  weigh_by_volume(sample);
}

void curve_make(const SizeAxis *axis, AmountColumn *column, PsdSample *sample, Text *reading) {
  static const char *const forms[] = {"",
                                      "a density per unit size",
                                      "a density per log size",
                                      "the amount in each class",
                                      "the cumulative oversize",
                                      "the cumulative undersize"};
  text_printf(reading, "%zu %s; %s", axis->count, text_string(&axis->about), forms[column->form]);
  if (column->trace->is_difference) text_printf(reading, " (%s)", column->trace->header);
  if (column->guessed)
    text_printf(&column->doubts,
                "the amounts are taken for %s, which neither header nor numbers make "
                "certain; a header such as 'passing', 'in class' or 'density 1/um' settles it\n",
                forms[column->form]);
  if (column->form >= FORM_OVERSIZE)
    curve_of_cumulative(axis, column, sample, reading);
  else
    curve_of_classes(axis, column, sample, reading);
  if (sample->count < 2) clear_points(sample);
  if (sample->count == 0) return;
  bool both_bases = axis->choices.basis == BASIS_NUMBER || column->basis == BASIS_NUMBER;
  if (!both_bases && median_error(axis, column, sample) > NOTABLE_MEDIAN_ERROR &&
      column->trace->stated_median > 0)
    text_printf(&column->doubts,
                "the table gives a median of %.4g %s, but the file states %.4g; check "
                "%s and %s\n",
                psd_percentile(sample, 0.5) / axis->metres, unit_name(axis->metres),
                column->trace->stated_median, option_name("edge").text, option_name("basis").text);
  convert_basis(axis, column, sample, reading);
}
