#include "model/mechanisms/distribution.h"

#include "base/text.h"
#include "model/lowering/binding.h"
#include "model/lowering/rules.h"

static Expr shares_by_weight(Scope *scope, const BoundGrid *bound,
                             const Distribution *distribution) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Law weight = distribution->weight;
  Expr numbers = expr_spread(graph, bind_law(scope, 0, weight, &bound->pivots), bound->grid->count);
  add_rule(lowering, (Rule){.values = numbers,
                            .label = weight.label,
                            .fault = "is negative",
                            .grid = bound->grid});
  Expr volumes = expr_multiply(graph, numbers, bound->pivots.fields[FIELD_VOLUME]);
  Expr sum = expr_unary(graph, OP_SUM, volumes);
  Expr found = expr_binary(graph, OP_LESS, expr_number(graph, 0), sum);
  add_rule(lowering, (Rule){.values = expr_subtract(graph, found, expr_number(graph, 1)),
                            .label = weight.label,
                            .fault = "lies outside the grid: its weight is 0 at every pivot"});
  return expr_divide(graph, volumes, sum);
}

/* The amounts `like` lend their composition to a distribution without one. */
static Expr amounts_like(Scope *scope, BoundGrid *bound, const Distribution *distribution,
                         Expr like, Expr *overflow) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  if (!distribution->total.body) return NO_EXPR;
  Expr shares = distribution->weight.body && !bound->grid->derived
                    ? shares_by_weight(scope, bound, distribution)
                    : bound->discretisation->shares(scope, bound, distribution, like, overflow);
  APPEND(bound->shapes.items, bound->shapes.count, shares);
  Expr total = bind_law(scope, 0, distribution->total, NULL);
  add_rule(
      lowering,
      (Rule){.values = total, .label = distribution->total.label, .fault = "has a negative total"});
  Expr from_number = expr_divide(graph, total, expr_dot(graph, shares, bound->per_volume));
  Expr by_number = bind_law(scope, 0, distribution->by_number, NULL);
  return expr_multiply(graph, shares, expr_select(graph, by_number, from_number, total));
}

Expr distribution_amounts(Scope *scope, BoundGrid *bound, const Distribution *distribution,
                          Expr *overflow) {
  return amounts_like(scope, bound, distribution, NO_EXPR, overflow);
}

Expr initial_amounts(Scope *scope, size_t compartment, Expr *overflow) {
  const Compartment *vessel = compartment_of(scope, compartment);
  BoundGrid *bound = grid_of(scope->lowering, compartment);
  Graph *graph = scope->lowering->graph;
  if (!vessel->initial_shape.total.body)
    return amounts_like(scope, bound, &vessel->initial, NO_EXPR, overflow);
  /* Where the replaced shape lies on the grid is of no concern. */
  Notes *notes = scope->lowering->notes;
  scope->lowering->notes = NULL;
  Expr ignored = NO_EXPR, own = amounts_like(scope, bound, &vessel->initial, NO_EXPR, &ignored);
  scope->lowering->notes = notes;
  Expr shape = amounts_like(scope, bound, &vessel->initial_shape, own, overflow);
  if (!own) return shape;
  scope->lowering->replaced_start = own;
  /* Taking a given volume as it is keeps the parameters of the old shape wholly out. */
  Expr volume =
      expr_select(graph, bind_law(scope, 0, vessel->initial.by_number, NULL),
                  expr_unary(graph, OP_SUM, own), bind_law(scope, 0, vessel->initial.total, NULL));
  return expr_multiply(graph, expr_divide(graph, shape, expr_unary(graph, OP_SUM, shape)), volume);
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
