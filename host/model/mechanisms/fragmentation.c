#include "model/mechanisms/fragmentation.h"

#include "model/lowering/binding.h"
#include "model/lowering/rules.h"

Expr column_sums(Graph *graph, const Fragmentation *shares) {
  const Pattern *pattern = shares->pattern;
  int32_t *each = arena_allocate(&graph->arena, pattern->count, sizeof *each);
  for (size_t k = 0; k < pattern->count; k++) each[k] = (int32_t)k;
  Pattern *sums = arena_allocate(&graph->arena, 1, sizeof *sums);
  *sums = (Pattern){pattern->columns, pattern->count, pattern->count, pattern->column, each};
  return expr_product(graph, sums, expr_spread(graph, expr_number(graph, 1), pattern->count),
                      shares->entries);
}

Expr fragment_divisor(Scope *scope, const BoundGrid *bound, Law law) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Particles whole[] = {bound->pivots, bound->pivots};
  Expr at_parent = bind_law(scope, 0, law, whole);
  Expr divisor = expr_binary(graph, OP_MAX, expr_number(graph, 1), at_parent);
  double most = nominal_value(lowering, expr_unary(graph, OP_LARGEST, divisor));
  if (most > 1.001)
    notes_add(lowering->notes, NOTE_WARNING,
              "%s reaches %.3g, but is a fraction of the parent's volume; it was scaled to 1",
              law.label, most);
  return divisor;
}

void scale_fragments(Scope *scope, const BoundGrid *bound, Fragmentation *shares, Expr total) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Law law = shares->mode.fragments;
  Expr one = expr_number(graph, 1);
  Expr divisor = shares->mode.scheme == SCHEME_SIEVE ? expr_select(graph, total, total, one)
                                                     : fragment_divisor(scope, bound, law);
  shares->gain = expr_divide(graph, one, divisor);
  shares->loss = expr_divide(graph, total, divisor);
  add_rule(lowering, (Rule){.values = expr_add(graph, shares->entries, expr_number(graph, 1e-6)),
                            .label = law.label,
                            .fault = "decreases",
                            .grid = bound->grid,
                            .classes = shares->pattern->row,
                            .partners = shares->pattern->column});
}

static const Fragmentation *fragmentation_of(Scope *scope, BoundGrid *bound,
                                             const BreakageMode *mode) {
  Lowering *lowering = scope->lowering;
  for (const Fragmentation *old = bound->fragmentations; old; old = old->next)
    if (old->mode.fragments.body == mode->fragments.body &&
        old->mode.daughters.body == mode->daughters.body && old->mode.scheme == mode->scheme)
      return old;
  Fragmentation *result = arena_allocate(&lowering->graph->arena, 1, sizeof *result);
  *result = (Fragmentation){.next = bound->fragmentations, .mode = *mode};
  bound->discretisation->share_fragments(scope, bound, result);
  bound->fragmentations = result;
  return result;
}

Transfer breakage_transfer(Scope *scope, size_t compartment, const BreakageMode *mode) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  if (lowering->failed) return (Transfer){0};
  const Fragmentation *shares = fragmentation_of(scope, grid_of(lowering, compartment), mode);
  Expr rate = bind_rate(scope, compartment, mode->rate);
  return (Transfer){shares->pattern, shares->entries, expr_multiply(graph, rate, shares->gain),
                    expr_multiply(graph, rate, shares->loss)};
}
