/* A grid within the graph, and the tables that the compartments on it share. */
#pragma once
#include "model/lowering/lowering.h"
#include "model/lowering/symbol.h"

/* Particles of a whole list of classes at once: each field is a vector. */
typedef struct {
  Expr fields[FIELD_FIRST_AXIS + MAX_AXES];
} Particles;

typedef struct Discretisation Discretisation;
typedef struct Fragmentation Fragmentation;

struct BoundGrid {
  const Grid *grid;  /* the classes that are solved for */
  const Grid *whole; /* the same before pruning */
  const Discretisation *discretisation;
  Particles pivots, edges;
  Expr per_volume; /* particles in a unit of volume of each class */
  void *tables;    /* the discretisation's own */
  Fragmentation *fragmentations;
  Matrix *maps;    /* onto this grid, by the grid they come from; each is made when first needed */
  ExprList shapes; /* of starts and feeds, which pruning must leave whole even if none is used */
};

/* Binds the process's grid number `index`, with the classes of `grid`. */
void bind_grid(Lowering *lowering, size_t index, const Grid *grid,
               const Discretisation *discretisation);

static inline BoundGrid *grid_of(const Lowering *lowering, size_t population) {
  return &lowering->grids[process_grid_of(lowering->process, population)];
}

/* The same particles in the classes of another grid; as they are, if it is the same one. */
Expr amounts_mapped(Lowering *lowering, const BoundGrid *from, BoundGrid *to, Expr amounts);
/* The amounts in all cells, pruned or not. */
Expr amounts_in_cells(Lowering *lowering, const BoundGrid *bound, Expr amounts);

/* Fails if a table of this many pairs is past the limit. Returns whether all is still well. */
bool lowering_allows_pairs(Lowering *lowering, const BoundGrid *bound, double count);

Particles particles_gather(Lowering *lowering, Particles from, const int32_t *indices,
                           size_t count);
Particles particles_of_volume(Lowering *lowering, const BoundGrid *bound, Expr volumes);
