#include "model/lowering/process.h"

#include "model/grid/tensor_grid.h"

#include <stdlib.h>
#include <string.h>

void process_free(Process *process) {
  if (!process) return;
  if (!process->borrows_laws) graph_free(&process->laws);
  arena_free(&process->arena);
  release(process);
}

void process_describe_grid(Process *process) {
  const Grid *grid = &process->grid;
  DistributionShape *shape = &process->shape;
  memcpy(shape->axes, grid->axes, sizeof shape->axes);
  shape->axis_count = grid->axis_count;
  shape->class_count = grid->count;
  shape->volumes = grid->volumes;
  shape->diameters = grid->diameters;
}

Process *process_refined(const Process *process, size_t factor, Error *error) {
  Process *refined = duplicate(process, 1, sizeof *process);
  refined->arena = (Arena){0};
  refined->borrows_laws = true;
  refined->shape.marginal_count = 0;
  if (!(is_tensor(&process->grid) ? tensor_grid_refine : grid_refine)(&refined->grid, factor,
                                                                      &refined->arena, error)) {
    process_free(refined);
    return NULL;
  }
  process_describe_grid(refined);
  return refined;
}
