/* Grids with an axis for the volume of each component of a particle. A cell is any combination of
 * pivots, numbered with the last axis fastest; the classes are the cells that the solver keeps. */
#pragma once
#include "model/grid/grid.h"

/* Completes a grid whose shape and axes are set, with every cell as a class. */
void tensor_grid_fill(Grid *grid, Arena *arena);
bool tensor_grid_refine(Grid *grid, size_t factor, Arena *arena, Error *error);
/* Refuses so many pivots in each of so many compartments, if they could not be solved. */
bool tensor_grid_fits(double pivots, double compartments, Error *error);
/* The same grid with only the marked cells as classes. */
Grid tensor_grid_pruned(const Grid *whole, const bool *kept, Arena *arena);

size_t axis_stride(const Grid *grid, size_t axis);
static inline size_t cell_count(const Grid *grid) {
  return axis_stride(grid, 0) * grid->axes[0].count;
}
static inline size_t cell_of(const Grid *grid, size_t class) {
  return grid->cells ? (size_t)grid->cells[class] : class;
}
/* -1 for a cell that was pruned. */
static inline int32_t class_of(const Grid *grid, size_t cell) {
  return grid->classes ? grid->classes[cell] : (int32_t)cell;
}
static inline size_t pivot_index(const Grid *grid, size_t class, size_t axis) {
  return cell_of(grid, class) / axis_stride(grid, axis) % grid->axes[axis].count;
}
static inline double component_of(const Grid *grid, size_t class, size_t axis) {
  return grid->axes[axis].pivots[pivot_index(grid, class, axis)];
}

/* The lower of the two pivots that share a volume. */
size_t pivot_below(const Axis *axis, double volume);

/* Whether pivot i is (i + shift) times one step, so that sums of pivots are pivots. */
bool axis_is_lattice(const Axis *axis, size_t *shift);
bool axes_are_lattices(const Axis *axes, size_t count);
