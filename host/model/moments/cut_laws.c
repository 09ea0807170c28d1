#include "model/moments/cut_laws.h"

#include "base/polynomials.h"
#include "model/lowering/binding.h"
#include "model/lowering/quadrature.h"
#include "model/lowering/size_curve.h"
#include "model/moments/projection.h"

/* Exact for a class's shape times a straight line. */
enum { INTEGRAL_POINTS = 3 };

/* A reading such as s.passing(x.d) can be taken only at sizes that are known in advance. */
static bool reads_at_particle(const Graph *laws, Expr body) {
  ExprList nodes = expr_reachable(laws, &body, 1, LEVEL_CONSTANT);
  bool *by_particle = allocate(laws->count, sizeof *by_particle), found = false;
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(laws, nodes.items[i]);
    bool own = node.op == OP_SYMBOL && symbol_unpack(node.id).kind == SYMBOL_PARTICLE;
    for (size_t k = 0; k < MAX_ARGUMENTS; k++) own = own || by_particle[node.arguments[k]];
    by_particle[nodes.items[i]] = own;
    found = found || (node.op == OP_SYMBOL && by_particle[node.arguments[0]]);
  }
  release(by_particle);
  release(nodes.items);
  return found;
}

static Integrand over_classes(Scope *scope, size_t population, Law law) {
  Graph *graph = scope->lowering->graph;
  const Grid *grid = grid_of(scope->lowering, population)->grid;
  Expr trial = expr_leaf(graph, OP_TRIAL, 0, 0);
  Particles particle = particles_of_size(graph, grid, trial);
  const double *edges = grid->axes[0].edges;
  return (Integrand){
      bind_law(scope, population, law, &particle), trial,     expr_table(graph, edges, grid->count),
      expr_table(graph, edges + 1, grid->count),   law.label, true};
}

/* In each class, the law's mean over ln(size + offset). With a curve, its sum over the particles.
 */
static Expr sum_between_cuts(Graph *graph, const Grid *grid, Integrand integrand, ExprList cuts,
                             size_t points, const SizeCurve *curve) {
  Expr offset = expr_number(graph, grid->offset), base = expr_add(graph, integrand.low, offset);
  Expr width =
      expr_unary(graph, OP_LOG, expr_divide(graph, expr_add(graph, integrand.high, offset), base));
  Expr sum = NO_EXPR, from = expr_spread(graph, NO_EXPR, grid->count);
  for (size_t piece = 1; piece < cuts.count; piece++) {
    Expr ratio = expr_divide(graph, expr_add(graph, cuts.items[piece], offset), base);
    Expr to = expr_divide(graph, expr_unary(graph, OP_LOG, ratio), width);
    Expr length = expr_subtract(graph, to, from);
    for (size_t i = 0; i < points; i++) {
      double weight = 0, place = gauss_point(i, points, &weight);
      Expr position = expr_add(graph, from, expr_scaled(graph, place, length));
      Expr stretch = expr_unary(graph, OP_EXPM1, expr_multiply(graph, position, width));
      Expr size = expr_add(graph, integrand.low, expr_multiply(graph, base, stretch));
      Expr value = at_trial(graph, integrand.law, integrand.trial, size);
      if (curve)
        value = expr_multiply(
            graph,
            expr_divide(graph, value, particles_of_size(graph, grid, size).fields[FIELD_VOLUME]),
            curve_density(graph, curve, position));
      /* A piece of no length may lie at size 0, where the law has no value. */
      Expr term = expr_multiply(graph, expr_scaled(graph, weight, length), value);
      Expr has_length = expr_binary(graph, OP_LESS, expr_number(graph, 0), length);
      sum = expr_add(graph, sum, expr_select(graph, has_length, term, NO_EXPR));
    }
    from = to;
  }
  return sum;
}

Expr integral_with_cuts(Scope *scope, size_t population, Law law, Expr amounts) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const BoundGrid *bound = grid_of(lowering, population);
  if (reads_at_particle(&lowering->process->laws, law.body)) return NO_EXPR;
  Integrand integrand = over_classes(scope, population, law);
  if (!has_branches(graph, integrand, true)) return NO_EXPR;
  const SizeCurve *curve = curve_of(lowering, bound, amounts);
  ExprList cuts = cuts_between(lowering, integrand);
  Expr sums = sum_between_cuts(graph, bound->grid, integrand, cuts, INTEGRAL_POINTS, curve);
  release(cuts.items);
  return expr_unary(graph, OP_SUM, sums);
}

Expr rate_with_cuts(Scope *scope, size_t population, Law law) {
  Lowering *lowering = scope->lowering;
  if (!law.body || reads_at_particle(&lowering->process->laws, law.body)) return NO_EXPR;
  Integrand integrand = over_classes(scope, population, law);
  ExprList cuts = {0};
  if (has_branches(lowering->graph, integrand, false)) cuts = cuts_between(lowering, integrand);
  Expr rate = cuts.count > 2
                  ? sum_between_cuts(lowering->graph, grid_of(lowering, population)->grid,
                                     integrand, cuts, 1, NULL)
                  : NO_EXPR;
  release(cuts.items);
  return rate;
}
