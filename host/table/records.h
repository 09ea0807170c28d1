/* A table of named columns and one record a row. */
#pragma once
#include "table/table.h"

/* Title lines, comments, blank rows and columns, and repeats of the header are left out. No two
 * columns share a name, and no record has a cell outside them. */
typedef struct {
  TableRow header;
  TableRow *rows; /* at least one */
  size_t count;
  DecodedTable table;
} Records;

/* `path` is for messages. Call records_free whether or not it succeeds. */
bool records_decode(Records *records, const char *path, const void *bytes, size_t size,
                    const Lexicon *lexicon, Notes *notes, Error *error);
void records_free(Records *records);

/* Whether a header spells `name`, whatever its letter case, with spaces or hyphens for "_", and
 * perhaps with a unit in brackets. */
bool header_spells(const char *header, const char *name);

/* The number in a cell, or NaN if it is empty or marked as missing (NA, n/a, -). Other text is an
 * error that names the file, line and column. */
bool records_number(const Records *records, size_t row, size_t column, double *value, Error *error);
