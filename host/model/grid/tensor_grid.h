/* Grids with several axes, such as one for the volume of each component of a particle. */
#pragma once
#include "model/grid/grid.h"

extern const GridKind TENSOR_GRID;

/* Completes a grid whose law and axes are set, with every cell as a class. */
void tensor_grid_fill(Grid *grid, Arena *arena);
/* Refuses so many pivots in each of so many compartments, if they could not be solved. */
bool tensor_grid_fits(double pivots, double compartments, Error *error);
