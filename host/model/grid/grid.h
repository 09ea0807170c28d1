/* The classes that one population's particles are counted in. A cell is any combination of the
 * axes' pivots, numbered with the last axis fastest; the classes are the cells that are kept. */
#pragma once
#include "base/memory.h"
#include "base/text.h"
#include "expr/matrix.h"
#include "model/grid/volume_law.h"

typedef struct Grid Grid;

/* What differs between kinds of grid. */
typedef struct {
  /* Splits each class into `factor` along each axis. */
  bool (*refine)(Grid *grid, size_t factor, Arena *arena, Error *error);
  /* Names a class in a message. */
  void (*describe_class)(const Grid *grid, size_t class, Text *text);
  /* Drafts the share of the volume in each class of `from` (a column) that each class of `to` (a
   * row) gets. NULL if this kind takes particles from no other grid. */
  void (*map_from)(const Grid *to, const Grid *from, MatrixDraft *shares);
} GridKind;

/* The coordinate in which a grid of sizes is even, and in which refining it divides the classes. */
typedef enum { SPACING_LOGARITHM, SPACING_DIAMETER, SPACING_VOLUME } Spacing;

/* What a grid of sizes meant as its author wrote it. Grids that are derived from it keep this. */
typedef struct {
  Spacing spacing;
  double low, high; /* the outer edges */
  double first_pivot;
  double nucleus; /* the default size at birth, for the high-order scheme */
} WrittenGrid;

struct Grid {
  const GridKind *kind;
  VolumeLaw law;
  Axis axes[MAX_AXES];
  size_t axis_count;
  size_t count;
  const double *volumes, *diameters; /* of each class's pivot */
  const int32_t *cells, *classes;    /* by class and by cell; NULL unless the grid is pruned */
  Spacing spacing;
  bool by_edges; /* the user gave the edges, and the pivots follow */
  bool exact;    /* the classes are the particles' true sizes, so there is nothing to refine */

  /* Of a grid of sizes: */
  bool high_order; /* its amounts are those of model/moments/, and may be negative */
  bool derived;    /* it stands for the continuous equation, whatever schemes the model names */
  WrittenGrid written;
  double offset;        /* distributions are taken to be smooth in ln(size + offset) */
  const size_t *breaks; /* rising numbers of the edges at which they may jump */
  size_t break_count;
};

/* Makes each cell a class, with the volume that the law gives it. */
void grid_set_volumes(Grid *grid, Arena *arena);
/* The same grid with only the marked cells as classes. */
Grid grid_pruned(const Grid *whole, const bool *kept, Arena *arena);
/* Sets the axes and classes of a shape, and leaves the rest. */
ClassGrid grid_describe(const Grid *grid);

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
