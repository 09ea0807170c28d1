/* The values that all instances share. They are computed in double, whatever the target. */
#include "codegen/program.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void *program_table(const Program *program, const System *system, const Problem *problem,
                    SolverSettings solver, size_t *bytes) {
  const Storage *storage = &program->storage;
  /* A finished instance looks up the time after the last. */
  size_t size = program->times_offset + problem->time_count + 1;
  double *table = allocate(size, sizeof *table);
  double last_time = problem->times[problem->time_count - 1];
  /* f32 counts no further than 2^24. */
  double max_steps = program->target.single ? fmin(solver.max_steps, 1.6e7) : solver.max_steps;
  const double settings[] = {solver.rtol, solver.atol, max_steps, system->max_step, last_time};
  memcpy(table, settings, sizeof settings);
  memcpy(table + program->times_offset, problem->times, problem->time_count * sizeof *table);
  table[size - 1] = last_time;

  Expr *roots = allocate(storage->table_count, sizeof *roots);
  double **values = allocate(storage->table_count, sizeof *values);
  for (size_t i = 0; i < storage->table_count; i++) roots[i] = storage->tables[i].value;
  expr_evaluate_all(&system->graph, roots, storage->table_count, &(Bindings){0}, values);
  for (size_t i = 0; i < storage->table_count; i++) {
    memcpy(table + storage->tables[i].place.offset, values[i],
           expr_size(&system->graph, roots[i]) * sizeof *table);
    release(values[i]);
  }
  release(values);
  release(roots);

  *bytes = size * scalar_bytes(&program->target);
  if (!program->target.single) return table;
  float *singles = allocate(size, sizeof *singles);
  for (size_t i = 0; i < size; i++) singles[i] = (float)table[i];
  release(table);
  return singles;
}

void *program_indices(const Program *program, const Problem *problem, size_t *bytes) {
  const Storage *storage = &program->storage;
  int32_t *indices = allocate(storage->index_size, sizeof *indices);
  indices[0] = (int32_t)problem->time_count;
  indices[1] = (int32_t)program->record_size;
  indices[2] = (int32_t)program->result_size;
  indices[3] = 2;
  for (size_t i = 0; i < storage->index_count; i++) {
    IndexTable table = storage->indices[i];
    memcpy(indices + table.offset, table.items, table.count * sizeof *indices);
  }
  *bytes = storage->index_size * sizeof *indices;
  return indices;
}
