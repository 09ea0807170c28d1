/* One-dimensional grids, whose axis is the diameter. */
#pragma once
#include "model/grid/grid.h"

/* A map onto such a grid keeps the volume, and the number of particles that lie between its first
 * and last pivots. Those beyond join the class at that end. */
extern const GridKind SIZE_GRID;

/* Completes a grid whose law is set. The arrays must outlive it. */
void size_grid_fill(Grid *grid, const double *pivots, const double *edges, size_t count,
                    Arena *arena);

/* Gives a grid whose law is set `count` geometric classes between two edges. */
bool size_grid_span(Grid *grid, double low, double high, size_t count, Arena *arena, Error *error);
