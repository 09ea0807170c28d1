#include "model/lowering/process.h"

void process_free(Process *process) {
  if (!process) return;
  if (!process->borrows_laws) graph_free(&process->laws);
  arena_free(&process->arena);
  release(process);
}

size_t process_grid_of(const Process *process, size_t population) {
  size_t compartment = population;
  for (size_t i = 0; i < process->flow_count; i++)
    if (process->flows[i].stream == population) compartment = process->flows[i].from;
  return process->compartments[compartment - 1].grid;
}

void process_describe_grid(Process *process) {
  if (!process->compartment_count) return;
  DistributionShape *shape = &process->shape;
  size_t main_grid = process_grid_of(process, shape->main_population + 1);
  ClassGrid *grids = arena_allocate(&process->arena, shape->population_count, sizeof *grids);
  bool shared = true;
  for (size_t i = 0; i < shape->population_count; i++) {
    size_t grid = process_grid_of(process, i + 1);
    grids[i] = grid_describe(&process->grids[grid]);
    shared = shared && grid == main_grid;
  }
  shape->grid = grids[shape->main_population];
  shape->own_grids = shared ? NULL : grids;
}

Process *process_copy(const Process *process) {
  Process *copy = duplicate(process, 1, sizeof *process);
  copy->arena = (Arena){0};
  copy->borrows_laws = true;
  return copy;
}

Process *process_regridded(const Process *process, GridChange *change, const void *data,
                           Error *error) {
  if (!process->grid_count) {
    error_set(error, ERROR_INPUT, "the model has no grid");
    return NULL;
  }
  Process *derived = process_copy(process);
  derived->shape.marginal_count = 0;
  Grid *grids = arena_allocate(&derived->arena, process->grid_count, sizeof *grids);
  for (size_t i = 0; i < process->grid_count; i++) {
    grids[i] = process->grids[i];
    if (change(&grids[i], i, data, &derived->arena, error)) continue;
    process_free(derived);
    return NULL;
  }
  derived->grids = grids;
  process_describe_grid(derived);
  return derived;
}

static bool refine(Grid *grid, size_t index, const void *factor, Arena *arena, Error *error) {
  (void)index;
  return grid->kind->refine(grid, *(const size_t *)factor, arena, error);
}

Process *process_refined(const Process *process, size_t factor, Error *error) {
  return process_regridded(process, refine, &factor, error);
}

/* Nuclei of no size that never grow would never count. */
double default_nucleus(const Grid *grid, const Compartment *vessel) {
  return grid->written.nucleus > 0 || vessel->growth.body ? grid->written.nucleus
                                                          : grid->written.first_pivot;
}
