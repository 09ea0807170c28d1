#include "store/rows.h"

#include <stdlib.h>

/* The items of one instance in each member. */
typedef struct {
  size_t values, outputs, distributions, status;
} Widths;

static Widths widths_of(const Manifest *manifest) {
  const Problem *problem = &manifest->problem;
  return (Widths){problem->varied_count, problem->time_count * problem->output_count,
                  manifest_distribution_size(manifest), problem->time_count};
}

Rows rows_allocate(const Manifest *manifest, size_t count, bool with_distributions) {
  Widths widths = widths_of(manifest);
  Rows rows = {.values = allocate(count, widths.values * sizeof(double)),
               .outputs = allocate(count, widths.outputs * sizeof(double)),
               .status = allocate(count, widths.status),
               .remarks = allocate(count, 1)};
  if (with_distributions && widths.distributions)
    rows.distributions = allocate(count, widths.distributions * sizeof(double));
  return rows;
}

void rows_free(Rows *rows) {
  release(rows->values);
  release(rows->outputs);
  release(rows->distributions);
  release(rows->status);
  release(rows->remarks);
  *rows = (Rows){0};
}

Rows rows_after(const Manifest *manifest, Rows rows, size_t skipped) {
  Widths widths = widths_of(manifest);
  if (rows.values) rows.values += skipped * widths.values;
  if (rows.outputs) rows.outputs += skipped * widths.outputs;
  if (rows.distributions) rows.distributions += skipped * widths.distributions;
  if (rows.status) rows.status += skipped * widths.status;
  if (rows.remarks) rows.remarks += skipped;
  return rows;
}

Batch rows_as_batch(Rows rows, size_t count) {
  return (Batch){.count = count,
                 .values = rows.values,
                 .outputs = rows.outputs,
                 .status = rows.status,
                 .remarks = rows.remarks,
                 .distributions = rows.distributions};
}

Rows rows_of_batch(const Batch *batch) {
  return (Rows){.outputs = batch->outputs,
                .distributions = batch->distributions,
                .status = batch->status,
                .remarks = batch->remarks};
}
