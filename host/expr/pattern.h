/* Where a sparse matrix has entries. Their values are a vector in the same order. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* Entries may come in any order, but no two share a place. */
typedef struct {
  size_t rows, columns, count;
  const int32_t *row, *column;
} Pattern;
