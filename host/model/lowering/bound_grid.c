#include "model/lowering/bound_grid.h"

#include "base/limits.h"
#include "model/lowering/discretisation.h"

void bind_grid(Lowering *lowering, size_t index, const Grid *grid,
               const Discretisation *discretisation) {
  Graph *graph = lowering->graph;
  BoundGrid *bound = &lowering->grids[index];
  *bound = (BoundGrid){
      .grid = grid, .whole = &lowering->process->grids[index], .discretisation = discretisation};
  bound->maps = arena_allocate(&graph->arena, lowering->process->grid_count, sizeof *bound->maps);
  Expr volumes = expr_table(graph, grid->volumes, grid->count);
  bound->pivots = (Particles){{volumes, expr_table(graph, grid->diameters, grid->count)}};
  bound->per_volume = expr_divide(graph, expr_number(graph, 1), volumes);
  discretisation->bind(lowering, bound);
}

Expr amounts_mapped(Lowering *lowering, const BoundGrid *from, BoundGrid *to, Expr amounts) {
  if (from == to || !amounts) return amounts;
  if (!to->grid->kind->map_from) {
    lowering_fail(lowering, "a grid of %zu axes cannot take particles from another grid",
                  to->grid->axis_count);
    return expr_spread(lowering->graph, NO_EXPR, to->grid->count);
  }
  Matrix *map = &to->maps[from - lowering->grids];
  if (!map->pattern) {
    MatrixDraft shares = {0};
    to->grid->kind->map_from(to->grid, from->grid, &shares);
    *map = matrix_finish(lowering->graph, &shares, to->grid->count, from->grid->count);
  }
  return matrix_times(lowering->graph, *map, NO_EXPR, amounts);
}

Expr amounts_in_cells(Lowering *lowering, const BoundGrid *bound, Expr amounts) {
  const Grid *grid = bound->grid;
  if (!grid->classes) return amounts;
  return expr_gather(lowering->graph, amounts, grid->classes, cell_count(grid));
}

bool lowering_allows_pairs(Lowering *lowering, const BoundGrid *bound, double count) {
  Error *error = lowering->error;
  if (lowering->failed || limit_check(LIMIT_PAIRS, count, error)) return !lowering->failed;
  /* Each has a weight and a few indices, on the host and again on the device. */
  const double bytes_per_pair = 64;
  const char *advice = bound->discretisation->advice_on_memory;
  if (advice)
    error_set(error, ERROR_INPUT, "this model needs over %.3g GB of memory for its tables; %s (%s)",
              count * bytes_per_pair / 1e9, advice, error->message);
  lowering->failed = true;
  return false;
}

Particles particles_gather(Lowering *lowering, Particles from, const int32_t *indices,
                           size_t count) {
  for (size_t i = 0; i < COUNT_OF(from.fields); i++)
    from.fields[i] = expr_gather(lowering->graph, from.fields[i], indices, count);
  return from;
}

Particles particles_of_volume(Lowering *lowering, const BoundGrid *bound, Expr volumes) {
  Graph *graph = lowering->graph;
  const Grid *grid = bound->grid;
  Expr cube = expr_divide(graph, volumes, expr_number(graph, grid->law.shape_factor));
  Expr root = expr_number(graph, 1 / grid->law.shape_power);
  return (Particles){{volumes, grid->law.shape_power == 3
                                   ? expr_unary(graph, OP_CBRT, cube)
                                   : expr_binary(graph, OP_POWER, cube, root)}};
}
