#include "model/mechanisms/size_start.h"

#include "model/lowering/binding.h"
#include "model/lowering/rules.h"

/* Past this share, d10 or d90 lies off the grid. */
static const double NOTABLE_TAIL = 0.1;

/* The outer classes take the tails, so a distribution in the wrong unit would pass for a narrow
 * one. The top class has its own watch, which sees neither a feed nor a dropped tail. */
void warn_of_tails(Scope *scope, const BoundGrid *bound, Law cumulative) {
  Lowering *lowering = scope->lowering;
  size_t count = bound->grid->count;
  Expr at_edges = bind_law(scope, 0, cumulative, &bound->edges);
  double *below = expr_evaluate(lowering->graph, expr_spread(lowering->graph, at_edges, count + 1),
                                &(Bindings){.parameters = lowering->system->nominal});
  const double *edges = bound->grid->axes[0].edges;
  bool too_fine = below[0] > NOTABLE_TAIL && edges[0] > 0;
  if (too_fine || 1 - below[count] > NOTABLE_TAIL)
    notes_add(lowering->notes, NOTE_WARNING,
              "%s has %.3g%% of its volume %s the grid, which spans %.4g to %.4g m; sizes are in "
              "metres, and the grid should cover them",
              cumulative.label, 100 * (too_fine ? below[0] : 1 - below[count]),
              too_fine ? "below" : "above", edges[0], edges[count]);
  release(below);
}

Expr shares_between_edges(Scope *scope, const BoundGrid *bound, const Distribution *distribution,
                          Expr like, Expr *overflow) {
  (void)like;
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  size_t count = bound->grid->count;
  Expr one = expr_number(graph, 1);
  if (!lowering->failed) warn_of_tails(scope, bound, distribution->cumulative);
  Particles upper_edges = bound->edges;
  for (size_t i = 0; i < FIELD_FIRST_AXIS; i++)
    upper_edges.fields[i] = expr_shift(graph, upper_edges.fields[i], 1, count);
  Expr below =
      expr_spread(graph, bind_law(scope, 0, distribution->cumulative, &upper_edges), count);
  Expr on_grid = expr_shift(graph, below, (int32_t)count - 1, 0);
  Expr renormalise = bind_law(scope, 0, distribution->renormalise, NULL);
  Expr tail = expr_select(graph, renormalise, NO_EXPR, expr_subtract(graph, one, on_grid));
  *overflow = expr_add(graph, *overflow, tail);

  Expr shares = expr_subtract(graph, below, expr_shift(graph, below, -1, count));
  add_rule(lowering, (Rule){.values = expr_add(graph, shares, expr_number(graph, 1e-6)),
                            .label = distribution->cumulative.label,
                            .grid = bound->grid,
                            .fault = "has a negative share"});
  double *top = new_table(lowering, count);
  top[count - 1] = 1;
  return expr_select(
      graph, renormalise, expr_divide(graph, shares, on_grid),
      expr_add(graph, shares, expr_multiply(graph, tail, expr_table(graph, top, count))));
}
