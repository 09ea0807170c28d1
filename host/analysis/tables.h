/* What the writers of the analyses' CSV files share. */
#pragma once
#include "analysis/analysis.h"

/* Begins a row with the output's name and the time. */
void table_begin_series(Text *csv, const Analysis *analysis, size_t output, size_t time);

/* Appends each number after a comma, and ends the line. */
void table_end_row(Text *csv, const double *numbers, size_t count);

/* Writes the text to a file in the folder, and frees it. */
bool table_save(Text *text, const char *folder, const char *name, Error *error);
