/* Numbers as people write them: either decimal mark, and grouped thousands. */
#pragma once
#include "table/table.h"

typedef enum {
  MARK_NONE,           /* 12, 1 000 */
  MARK_POINT,          /* 0.5, 1,234.5 */
  MARK_COMMA,          /* 0,5, 1.234,5 */
  MARK_POINT_OR_GROUP, /* 1.234 */
  MARK_COMMA_OR_GROUP, /* 1,234 */
} DecimalMark;

typedef struct {
  double value;
  DecimalMark mark;
  size_t length; /* 0 if the text does not start with a finite number */
} ScannedNumber;

/* The number at the start of `text`. `decimal_comma` settles only 1.234 and 1,234. */
ScannedNumber number_scan(const char *text, bool decimal_comma);

/* Whether a cell is empty or a dash, and whether it says that its value is missing (NA, n/a). */
bool text_is_blank(const char *text);
bool text_is_missing(const char *text);

/* Whether the text after a number is its scatter, as in 2.4 ± 0.3. */
bool text_is_scatter(const char *text);

/* Gives each cell that has none its number, by the decimal mark that its column or else the table
 * shows. `separator` is that of a text file, else 0. */
void table_parse_numbers(DecodedTable *table, char separator, Notes *notes);
