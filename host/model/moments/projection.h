/* Particles of any sizes, shared among the pivots as grid/sharing.h says. Each function gives the
 * volume in each class. */
#pragma once
#include "model/lowering/discretisation.h"

/* Particles with these diameters. */
Particles particles_of_size(Graph *graph, const Grid *grid, Expr diameters);

/* One particle. A size beyond the grid counts as its nearer end. */
Expr project_particle(Lowering *lowering, const Grid *grid, Expr diameter);

/* A function of the leaf `trial`, which is a diameter. */
typedef struct {
  Expr value, trial;
  const char *label;
} SizeFunction;

/* From the number of particles in a unit of size. */
Expr project_density(Lowering *lowering, const Grid *grid, SizeFunction density);

/* From the share of the volume below a size. What lies beyond the outer pivots joins them. */
Expr project_cumulative(Lowering *lowering, const Grid *grid, SizeFunction cumulative);

/* Likewise for the fragments of every class, as the entries of upper_triangle(). None goes to a
 * class above its parent's. */
Expr project_fragments(Scope *scope, const BoundGrid *bound, Law fragments);
