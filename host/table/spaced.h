/* Repairs a table whose cells were parted by blanks, and so has no empty cells. */
#pragma once
#include "table/table.h"

#include <stdint.h>

/* Where a cell stands in its line, in characters. An unknown place is empty. */
typedef struct {
  uint32_t start, end;
} CellSpan;

/* `spans` has an entry for each cell of the table, row by row. */
void spaced_repair(DecodedTable *table, const CellSpan *spans, const Lexicon *lexicon);
