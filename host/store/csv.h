/* Cells of the CSV files that pbsweep writes. The caller adds the commas and line ends. */
#pragma once
#include "base/text.h"

/* Quoted where needed. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
void csv_text(Text *csv, const char *text);

/* Reads back to the same bits; NaN gives an empty cell. */
void csv_number(Text *csv, double value);
