#include "store/rows.h"

#include <stdlib.h>
#include <string.h>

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
  free(rows->values);
  free(rows->outputs);
  free(rows->distributions);
  free(rows->status);
  free(rows->remarks);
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

static void copy_member(void *to, const void *from, size_t bytes) {
  if (to && from) memcpy(to, from, bytes);
}

void rows_copy(const Manifest *manifest, Rows to, Rows from, size_t count) {
  Widths widths = widths_of(manifest);
  copy_member(to.values, from.values, count * widths.values * sizeof(double));
  copy_member(to.outputs, from.outputs, count * widths.outputs * sizeof(double));
  copy_member(to.distributions, from.distributions, count * widths.distributions * sizeof(double));
  copy_member(to.status, from.status, count * widths.status);
  copy_member(to.remarks, from.remarks, count);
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
