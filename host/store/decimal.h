#pragma once
#include <stddef.h>

/* Room that decimal_write may use, which is more than the longest number. */
enum { DECIMAL_ROOM = 48 };

/* Writes the shortest decimal that reads back to the same bits, and returns its end. Adds no NUL.
 * Writes nothing for NaN, and "inf" or "-inf" for the infinities. */
char *decimal_write(char *out, double value);

/* Likewise, each after a comma. */
char *decimal_write_cells(char *out, const double *values, size_t count);
