/* The classes that particles are counted in. */
#pragma once
#include "base/memory.h"
#include "problem/problem.h"

/* The coordinate in which a grid is even, and in which refining it divides the classes. */
typedef enum { SPACING_LOGARITHM, SPACING_DIAMETER, SPACING_VOLUME } Spacing;

typedef struct {
  Axis axes[MAX_AXES];
  size_t axis_count;
  size_t count;                      /* 0 for a model without particles */
  const double *volumes, *diameters; /* of each class's pivot */
  double shape_factor, shape_power;  /* volume = shape_factor * diameter ^ shape_power */
  const int32_t *cells, *classes;    /* of a pruned tensor grid: see model/grid/tensor_grid.h */
  Spacing spacing;
  bool by_edges; /* the user gave the edges, and the pivots follow */
  bool exact;    /* the classes are the particles' true sizes, so there is nothing to refine */
} Grid;

static inline bool is_tensor(const Grid *grid) { return grid->axis_count > 1; }

/* Completes a grid whose shape is set. The arrays must outlive it. */
void grid_set_sizes(Grid *grid, const double *pivots, const double *edges, size_t count,
                    Arena *arena);
bool grid_refine(Grid *grid, size_t factor, Arena *arena, Error *error);

double grid_volume(const Grid *grid, double diameter);
double grid_diameter(const Grid *grid, double volume);
