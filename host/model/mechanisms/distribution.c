/* Puts a start or a feed onto the grid. */
#include "base/text.h"
#include "model/mechanisms/tensor.h"

#include <stdlib.h>

/* Past this share, d10 or d90 lies off the grid. */
static const double NOTABLE_TAIL = 0.1;

/* The outer classes take the tails, so a distribution in the wrong unit would pass for a narrow
 * one. The top class has its own watch, which sees neither a feed nor a dropped tail. */
static void warn_of_tails(Scope *scope, Law cumulative) {
  Lowering *lowering = scope->lowering;
  size_t count = lowering->grid->count;
  Expr at_edges = bind_law(scope, 0, cumulative, &lowering->edges);
  double *below = expr_evaluate(lowering->graph, expr_spread(lowering->graph, at_edges, count + 1),
                                &(Bindings){.parameters = lowering->system->nominal});
  const double *edges = lowering->grid->axes[0].edges;
  bool too_fine = below[0] > NOTABLE_TAIL && edges[0] > 0;
  if (too_fine || 1 - below[count] > NOTABLE_TAIL)
    notes_add(lowering->notes, NOTE_WARNING,
              "%s has %.3g%% of its volume %s the grid, which spans %.4g to %.4g m; sizes are in "
              "metres, and the grid should cover them",
              cumulative.label, 100 * (too_fine ? below[0] : 1 - below[count]),
              too_fine ? "below" : "above", edges[0], edges[count]);
  release(below);
}

static Expr shares_between_edges(Scope *scope, const Distribution *distribution, Expr *overflow) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  size_t count = lowering->grid->count;
  Expr one = expr_number(graph, 1);
  if (!lowering->failed) warn_of_tails(scope, distribution->cumulative);
  Particles upper_edges = lowering->edges;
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
                            .fault = "has a negative share"});
  double *top = new_table(lowering, count);
  top[count - 1] = 1;
  return expr_select(
      graph, renormalise, expr_divide(graph, shares, on_grid),
      expr_add(graph, shares, expr_multiply(graph, tail, expr_table(graph, top, count))));
}

static Expr shares_by_weight(Scope *scope, const Distribution *distribution) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Law weight = distribution->weight;
  Expr numbers = bind_at_pivots(scope, 0, weight);
  add_rule(lowering, (Rule){.values = numbers, .label = weight.label, .fault = "is negative"});
  Expr volumes = expr_multiply(graph, numbers, lowering->pivots.fields[FIELD_VOLUME]);
  Expr sum = expr_unary(graph, OP_SUM, volumes);
  Expr found = expr_binary(graph, OP_LESS, expr_number(graph, 0), sum);
  add_rule(lowering, (Rule){.values = expr_subtract(graph, found, expr_number(graph, 1)),
                            .label = weight.label,
                            .fault = "lies outside the grid: its weight is 0 at every pivot"});
  return expr_divide(graph, volumes, sum);
}

Expr distribution_amounts(Scope *scope, const Distribution *distribution, Expr like,
                          Expr *overflow) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  if (!distribution->total.body) return NO_EXPR;
  Expr shares = distribution->weight.body ? shares_by_weight(scope, distribution)
                : lowering->tensor        ? tensor_shares(scope, distribution, like, overflow)
                                          : shares_between_edges(scope, distribution, overflow);
  if (lowering->tensor)
    APPEND(lowering->tensor->shapes.items, lowering->tensor->shapes.count, shares);
  Expr total = bind_law(scope, 0, distribution->total, NULL);
  add_rule(
      lowering,
      (Rule){.values = total, .label = distribution->total.label, .fault = "has a negative total"});
  Expr from_number = expr_divide(graph, total, expr_dot(graph, shares, lowering->per_volume));
  Expr by_number = bind_law(scope, 0, distribution->by_number, NULL);
  return expr_multiply(graph, shares, expr_select(graph, by_number, from_number, total));
}

/* Whether each node is needed by one of the roots. Release it. */
static bool *nodes_in_use(const Graph *graph, const Expr *roots, size_t count) {
  bool *used = allocate(graph->count, sizeof *used);
  ExprList nodes = expr_reachable(graph, roots, count, LEVEL_CONSTANT);
  for (size_t i = 0; i < nodes.count; i++) used[nodes.items[i]] = true;
  release(nodes.items);
  return used;
}

void note_replaced_parameters(Lowering *lowering) {
  if (!lowering->replaced_start) return;
  size_t count = 0;
  Expr **places = system_roots(lowering->system, &count), *roots = allocate(count, sizeof *roots);
  for (size_t i = 0; i < count; i++) roots[i] = *places[i];
  bool *used = nodes_in_use(lowering->graph, roots, count);
  bool *replaced = nodes_in_use(lowering->graph, &lowering->replaced_start, 1);
  Text names = {0};
  for (size_t i = 0; i < lowering->problem->parameter_count; i++)
    if (replaced[lowering->parameters[i]] && !used[lowering->parameters[i]])
      text_printf(&names, "%s%s", names.length ? " or " : "",
                  lowering->problem->parameters[i].name);
  if (names.length)
    notes_add(lowering->notes, NOTE_INFO,
              "the given start replaces the shape of the model's own, so nothing depends on %s",
              names.data);
  text_free(&names);
  release(replaced);
  release(used);
  release(roots);
  release(places);
}
