#include "model/mechanisms/nucleation.h"

#include "model/lowering/binding.h"

Expr nuclei_in_first_class(Scope *scope, size_t compartment) {
  const Grid *grid = grid_of(scope->lowering, compartment)->grid;
  double *volumes = new_table(scope->lowering, grid->count);
  volumes[0] = grid->volumes[0];
  return expr_table(scope->lowering->graph, volumes, grid->count);
}

Expr nuclei_between_pivots(Scope *scope, size_t compartment) {
  Law law = compartment_of(scope, compartment)->nucleus_size;
  if (!law.body) return nuclei_in_first_class(scope, compartment);
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const BoundGrid *bound = grid_of(lowering, compartment);
  const Grid *grid = bound->grid;
  size_t n = grid->count;
  Expr size = bind_law(scope, compartment, law, NULL);
  watch_top(lowering,
            expr_binary(graph, OP_LESS, expr_number(graph, grid->axes[0].edges[n]), size));

  /* In units of the first pivot's volume. The outer classes have made-up neighbours. */
  double *pivots = new_table(lowering, n + 2);
  for (size_t i = 0; i < n; i++) pivots[i + 1] = grid->volumes[i] / grid->volumes[0];
  pivots[n + 1] = 2 * pivots[n];
  Expr below = expr_table(graph, pivots, n), own = expr_table(graph, pivots + 1, n);
  Expr above = expr_table(graph, pivots + 2, n), top = expr_number(graph, pivots[n]);
  Expr ratio = expr_binary(graph, OP_MAX, expr_scaled(graph, 1 / grid->diameters[0], size),
                           expr_number(graph, 1));
  Expr volume = expr_binary(graph, OP_POWER, ratio, expr_number(graph, grid->law.shape_power));
  Expr on_grid = expr_binary(graph, OP_MIN, volume, top);

  Expr rising =
      expr_divide(graph, expr_subtract(graph, on_grid, below), expr_subtract(graph, own, below));
  Expr falling =
      expr_divide(graph, expr_subtract(graph, above, on_grid), expr_subtract(graph, above, own));
  Expr numbers = expr_binary(graph, OP_MAX, expr_binary(graph, OP_MIN, rising, falling),
                             expr_number(graph, 0));
  numbers = expr_multiply(graph, numbers, expr_divide(graph, volume, on_grid));
  return expr_multiply(graph, numbers, bound->pivots.fields[FIELD_VOLUME]);
}
