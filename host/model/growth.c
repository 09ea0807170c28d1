/* Growth and dissolution: finite volumes, upwind, with van Leer's limiter.
 *
 * The count in a class is the density along the class index, so slopes are taken in that index:
 * the scheme is then positive on any grid, and second order on any smoothly spaced one. The top is
 * closed. Particles that shrink through the lowest edge are gone. */
#include "model/mechanisms.h"

/* Half of the limited slope. The outer classes are flat. */
static Expr half_slope(Lowering *lowering, Expr numbers) {
  Graph *graph = lowering->graph;
  size_t n = lowering->grid->count;
  Expr zero = expr_number(graph, 0);
  Expr behind = expr_subtract(graph, numbers, expr_shift(graph, numbers, -1, n));
  Expr ahead = expr_subtract(graph, expr_shift(graph, numbers, 1, n), numbers);
  double *inner = new_table(lowering, n);
  for (size_t i = 1; i + 1 < n; i++) inner[i] = 1;
  /* Positive only if both differences have one sign; their product could overflow. */
  Expr agreement =
      expr_binary(graph, OP_MAX, expr_binary(graph, OP_MIN, behind, ahead),
                  expr_unary(graph, OP_NEGATE, expr_binary(graph, OP_MAX, behind, ahead)));
  Expr mean =
      expr_multiply(graph, behind, expr_divide(graph, ahead, expr_add(graph, behind, ahead)));
  Expr limited = expr_select(graph, expr_binary(graph, OP_LESS, zero, agreement), mean, zero);
  return expr_multiply(graph, limited, expr_table(graph, inner, n));
}

Expr growth_rate(Scope *scope, size_t compartment) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const Grid *grid = lowering->grid;
  Law law = compartment_of(scope, compartment)->growth;
  if (!law.body) return NO_EXPR;
  size_t n = grid->count;

  /* Each class's lower edge, or its pivot where that edge is at size 0. */
  double *volumes = new_table(lowering, n), *sizes = new_table(lowering, n);
  double *per_gap = new_table(lowering, n);
  const double *edges = grid->axes[0].edges, *d = grid->diameters;
  for (size_t i = 0; i < n; i++) {
    sizes[i] = edges[i] > 0 ? edges[i] : d[i];
    volumes[i] = grid_volume(grid, sizes[i]);
    per_gap[i] = 1 / (i ? d[i] - d[i - 1] : edges[1] - edges[0]);
  }
  Particles faces = {{expr_table(graph, volumes, n), expr_table(graph, sizes, n)}};
  Expr speed = expr_multiply(graph, bind_law(scope, compartment, law, &faces),
                             expr_table(graph, per_gap, n));
  add_rule(
      lowering,
      (Rule){.values = expr_unary(graph, OP_ABS, speed), .label = law.label, .nominal_only = true});

  Expr numbers = expr_multiply(graph, scope->populations[compartment], lowering->per_volume);
  Expr slope = half_slope(lowering, numbers);
  Expr rising = expr_binary(graph, OP_LESS, expr_number(graph, 0), speed);
  Expr upwind =
      expr_select(graph, rising, expr_shift(graph, expr_add(graph, numbers, slope), -1, n),
                  expr_subtract(graph, numbers, slope));
  Expr entering = expr_multiply(graph, speed, upwind);
  return expr_multiply(graph, expr_subtract(graph, entering, expr_shift(graph, entering, 1, n)),
                       lowering->pivots.fields[FIELD_VOLUME]);
}
