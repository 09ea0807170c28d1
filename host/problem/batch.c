#include "problem/batch.h"

size_t batch_distribution_size(const Problem *problem) {
  if (!problem->distributions) return 0;
  const DistributionShape *shape = problem->shape;
  return shape_offset(shape, shape->population_count);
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

Batch batch_part(const Problem *problem, const Batch *batch, size_t first, size_t count) {
  size_t row = first * problem->time_count;
  Batch part = {.count = count, .status = batch->status + row};
  if (batch->values) part.values = batch->values + first * problem->varied_count;
  if (batch->outputs) part.outputs = batch->outputs + row * problem->output_count;
  if (batch->remarks) part.remarks = batch->remarks + first;
  if (batch->programs) part.programs = batch->programs + first;
  if (batch->magnitudes) part.magnitudes = batch->magnitudes + first * problem->output_count;
  if (batch->distributions)
    part.distributions = batch->distributions + row * batch_distribution_size(problem);
  return part;
}

void spread_outputs_over_time(const Problem *problem, double *outputs) {
  size_t count = problem->output_count, last = problem->time_count - 1;
  for (size_t i = 0; i < count; i++)
    for (size_t time = 0; problem->outputs[i].over_time && time < last; time++)
      outputs[time * count + i] = outputs[last * count + i];
}

BatchArrays batch_arrays(const Problem *problem, const Batch *batch) {
  size_t rows = batch->count * problem->time_count;
  size_t classes = batch->distributions ? batch_distribution_size(problem) : 0;
  return (BatchArrays){{{batch->outputs, rows * problem->output_count * sizeof(double)},
                        {batch->status, rows},
                        {batch->remarks, batch->remarks ? batch->count : 0},
                        {batch->distributions, rows * classes * sizeof(double)}}};
}

size_t batch_instance_bytes(const Problem *problem) {
  size_t each_time = problem->output_count + batch_distribution_size(problem);
  return (problem->varied_count + problem->time_count * each_time) * sizeof(double) +
         problem->time_count + 1;
}
