/* What stands in a table's column of sizes: 63, <63, 63-125, -500+250, 2 mm, #40, 3/8", Pan. */
#pragma once
#include "table/table.h"

typedef enum { LABEL_UNKNOWN, LABEL_SIZE, LABEL_PAN, LABEL_TOTAL } LabelKind;

/* In the order in which labels of one value are sorted. */
typedef enum { BOUND_BELOW, BOUND_NONE, BOUND_ABOVE, BOUND_RANGE } SizeBound;

typedef struct {
  LabelKind kind;
  SizeBound bound;
  double value, other; /* `other` is the second end of a range */
  double metres;       /* the label's own unit, or 0 */
  bool mesh, negative;
  int basis; /* what it says of the amounts, as "counts 1-2 um" does */
  const char *text;
  size_t line;
} SizeLabel;

/* A label of no kind has the value NaN. */
SizeLabel label_parse(const TableCell *cell, bool decimal_comma);

/* Whether the two are written the same, as sizes. */
bool labels_equal(const SizeLabel *a, const SizeLabel *b);

/* The number in a cell, which may be followed by a unit; else NaN. */
double cell_quantity(const TableCell *cell, bool decimal_comma);

/* The time that a header or cell gives (30, "t = 5 min", 1:30), in seconds; else NaN. A bare number
 * is in `unit`. Sets `*unit` to 0 if it was not needed. */
double text_seconds(const char *text, bool decimal_comma, double *unit);
