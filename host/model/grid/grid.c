#include "model/grid/grid.h"

#include <string.h>

size_t axis_stride(const Grid *grid, size_t axis) {
  size_t stride = 1;
  for (size_t later = axis + 1; later < grid->axis_count; later++)
    stride *= grid->axes[later].count;
  return stride;
}

void grid_set_volumes(Grid *grid, Arena *arena) {
  grid->count = cell_count(grid);
  double *volumes = arena_allocate(arena, grid->count, sizeof *volumes);
  for (size_t i = 0; i < grid->count; i++) {
    double coordinates[MAX_AXES] = {0};
    for (size_t axis = 0; axis < grid->axis_count; axis++)
      coordinates[axis] = component_of(grid, i, axis);
    volumes[i] = grid->law.volume(&grid->law, coordinates);
  }
  grid->volumes = volumes;
}

Grid grid_pruned(const Grid *whole, const bool *kept, Arena *arena) {
  int32_t *cells = arena_allocate(arena, whole->count, sizeof *cells);
  int32_t *classes = arena_allocate(arena, whole->count, sizeof *classes);
  double *volumes = arena_allocate(arena, whole->count, sizeof *volumes);
  double *diameters = arena_allocate(arena, whole->count, sizeof *diameters);
  size_t count = 0;
  for (size_t cell = 0; cell < whole->count; cell++) {
    classes[cell] = kept[cell] ? (int32_t)count : -1;
    if (!kept[cell]) continue;
    cells[count] = (int32_t)cell;
    volumes[count] = whole->volumes[cell];
    diameters[count++] = whole->diameters[cell];
  }
  Grid grid = *whole;
  grid.count = count;
  grid.cells = cells;
  grid.classes = classes;
  grid.volumes = volumes;
  grid.diameters = diameters;
  return grid;
}

ClassGrid grid_describe(const Grid *grid) {
  ClassGrid classes = {.axis_count = grid->axis_count,
                       .class_count = grid->count,
                       .volumes = grid->volumes,
                       .diameters = grid->diameters,
                       .is_smooth = grid->high_order,
                       .offset = grid->offset};
  memcpy(classes.axes, grid->axes, sizeof classes.axes);
  return classes;
}

size_t pivot_below(const Axis *axis, double volume) {
  size_t below = 0;
  for (size_t above = axis->count - 1; above - below > 1;) {
    size_t middle = (below + above) / 2;
    *(axis->pivots[middle] <= volume ? &below : &above) = middle;
  }
  return below;
}
