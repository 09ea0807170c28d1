#include "analysis/batch.h"

size_t batch_distribution_size(const Problem *problem) {
  if (!problem->distributions) return 0;
  const DistributionShape *shape = process_shape(problem->process);
  return shape->population_count * shape->class_count;
}

Batch batch_allocate(const Problem *problem, size_t count, Arena *arena) {
  size_t rows = count * problem->time_count;
  Batch batch = {.count = count,
                 .outputs = arena_allocate(arena, rows * problem->output_count, sizeof(double)),
                 .status = arena_allocate(arena, rows, 1),
                 .remarks = arena_allocate(arena, count, 1)};
  if (problem->distributions)
    batch.distributions =
        arena_allocate(arena, rows * batch_distribution_size(problem), sizeof(double));
  return batch;
}
