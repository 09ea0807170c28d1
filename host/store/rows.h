/* Neighbouring instances in memory, laid out as in a Batch. */
#pragma once
#include "store/manifest.h"

typedef struct {
  double *values, *outputs, *distributions;
  uint8_t *status, *remarks;
} Rows;

/* Room for `count` instances. `distributions` is NULL unless they are both stored and wanted. */
Rows rows_allocate(const Manifest *manifest, size_t count, bool with_distributions);
void rows_free(Rows *rows);

/* The same memory, from instance `skipped` on. */
Rows rows_after(const Manifest *manifest, Rows rows, size_t skipped);

Batch rows_as_batch(Rows rows, size_t count);
/* Without the values, which a Batch only lends. */
Rows rows_of_batch(const Batch *batch);
