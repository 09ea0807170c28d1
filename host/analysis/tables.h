/* What the writers of the analyses' CSV files share. */
#pragma once
#include "base/text.h"

/* Appends each number after a comma, and ends the line. */
void table_end_row(Text *csv, const double *numbers, size_t count);

/* Writes the text to a file in the folder, and frees it. */
bool table_save(Text *text, const char *folder, const char *name, Error *error);
