#include "model/mechanisms/collision_kernel.h"

#include "model/lowering/binding.h"
#include "model/lowering/rules.h"
#include "model/lowering/statistics.h"

Partners partners_of(Lowering *lowering, const BoundGrid *bound, const int32_t *first,
                     const int32_t *second, size_t count) {
  return (Partners){first,
                    second,
                    count,
                    {particles_gather(lowering, bound->pivots, first, count),
                     particles_gather(lowering, bound->pivots, second, count)}};
}

/* Each pair is visited once, so a kernel that tells its partners apart would be half ignored. */
static void check_symmetry(Scope *scope, size_t compartment, const Partners *pairs, Expr kernel) {
  Lowering *lowering = scope->lowering;
  const BoundGrid *bound = grid_of(lowering, compartment);
  Graph *graph = lowering->graph;
  Law law = compartment_of(scope, compartment)->kernel;
  Particles swapped[] = {pairs->particles[1], pairs->particles[0]};
  Expr mirrored = bind_law(scope, compartment, law, swapped);
  if (mirrored == kernel || !graph->nodes[kernel].length) return;
  Expr gap = expr_unary(graph, OP_ABS, expr_subtract(graph, kernel, mirrored));
  Expr allowed = expr_scaled(graph, 1e-6, expr_unary(graph, OP_ABS, kernel));
  add_rule(lowering, (Rule){.values = expr_subtract(graph, allowed, gap),
                            .label = law.label,
                            .fault = "changes when its two particles are swapped,",
                            .grid = bound->grid,
                            .classes = pairs->first,
                            .partners = pairs->second,
                            .nominal_only = true});
}

static void check_sign(Scope *scope, size_t compartment, const Partners *pairs, Expr kernel,
                       Factorisation terms) {
  Lowering *lowering = scope->lowering;
  const BoundGrid *bound = grid_of(lowering, compartment);
  Graph *graph = lowering->graph;
  Rule rule = {.values = kernel,
               .label = compartment_of(scope, compartment)->kernel.label,
               .fault = "is negative",
               .grid = bound->grid,
               .nominal_only = true};
  if (graph->nodes[kernel].length) {
    rule.classes = pairs->first;
    rule.partners = pairs->second;
  }
  add_rule(lowering, rule);

  /* For the other instances, the extremes of a single term spare a pass over all pairs. */
  Expr least = kernel;
  if (terms.count == 1 && graph->nodes[terms.items[0].vector].length) {
    ScaledVector term = terms.items[0];
    Expr top = expr_unary(graph, OP_LARGEST, term.vector);
    Expr bottom = expr_unary(graph, OP_LARGEST, expr_unary(graph, OP_NEGATE, term.vector));
    least = expr_binary(graph, OP_MIN, expr_multiply(graph, term.scalar, top),
                        expr_multiply(graph, term.scalar, expr_unary(graph, OP_NEGATE, bottom)));
  }
  rule.values = least;
  rule.weight = statistic_of(lowering, bound, scope->populations[compartment], STATISTIC_NUMBER);
  rule.nominal_only = false;
  rule.instances_only = true;
  add_rule(lowering, rule);
}

Factorisation bind_kernel(Scope *scope, size_t compartment, const Partners *pairs) {
  Expr kernel =
      bind_law(scope, compartment, compartment_of(scope, compartment)->kernel, pairs->particles);
  Factorisation terms = expr_factor(scope->lowering->graph, kernel);
  check_sign(scope, compartment, pairs, kernel, terms);
  check_symmetry(scope, compartment, pairs, kernel);
  return terms;
}
