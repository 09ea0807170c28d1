#include "model/lowering/quadrature.h"

#include "model/lowering/switches.h"

#include <math.h>

enum { MOST_CUTS = 16, SPARE_CUTS = 6, FEWEST_POINTS = 4, MOST_POINTS = 32 };
static const double SETTLED = 1e-7;

/* The i-th of `count` Gauss-Legendre points on [0, 1], and its weight. */
static double gauss_point(size_t i, size_t count, double *weight) {
  double n = (double)count, x = cos(M_PI * ((double)i + 0.75) / (n + 0.5)), slope = 1;
  for (int newton = 0; newton < 8; newton++) {
    double legendre = x, previous = 1;
    for (size_t order = 2; order <= count; order++) {
      double k = (double)order, next = ((2 * k - 1) * x * legendre - (k - 1) * previous) / k;
      previous = legendre;
      legendre = next;
    }
    slope = n * (x * legendre - previous) / (x * x - 1);
    x -= legendre / slope;
  }
  *weight = 1 / ((1 - x * x) * slope * slope);
  return (1 - x) / 2;
}

/* What says which branch `law` is on as the leaf `trial` changes; absent if it has only one. */
static Expr signature_of(Graph *graph, Expr law, Expr trial, size_t *branches) {
  ExprList nodes = expr_reachable(graph, &law, 1, LEVEL_CONSTANT);
  Expr signature = NO_EXPR, zero = expr_number(graph, 0);
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(graph, nodes.items[i]);
    if (node.trials != graph->nodes[trial].trials) continue;
    bool bends = node.op == OP_MIN || node.op == OP_MAX || node.op == OP_ABS;
    Expr other = node.op == OP_ABS ? zero : node.arguments[1];
    Expr branch =
        bends ? expr_binary(graph, OP_LESS, node.arguments[0], other) : branch_of(graph, node);
    if (branch) signature = signature_with(graph, signature, (*branches)++, branch);
  }
  release(nodes.items);
  return signature;
}

static Expr replace_leaf(void *context, Node node, Expr original) {
  (void)node;
  const Expr *from_and_to = context;
  return original == from_and_to[0] ? from_and_to[1] : NO_EXPR;
}

static Expr at_trial(Graph *graph, Expr e, Expr trial, Expr value) {
  Expr from_and_to[] = {trial, value};
  expr_rewrite(graph, graph, &e, 1, replace_leaf, from_and_to);
  return e;
}

static double largest_at(Graph *graph, Expr values, const double *parameters) {
  return expr_value(graph, expr_unary(graph, OP_LARGEST, values),
                    &(Bindings){.parameters = parameters});
}

/* The largest element, with typical parameters and with each that matters at either end of its
 * range: a study may make a law far steeper than it nominally is. */
static double largest_in_study(Lowering *lowering, Expr values) {
  Graph *graph = lowering->graph;
  const Problem *problem = lowering->problem;
  const double *typical = lowering->system->nominal;
  double largest = largest_at(graph, values, typical);
  double *moved = allocate(problem->varied_count, sizeof *moved);
  for (size_t column = 0; column < problem->varied_count; column++) moved[column] = typical[column];
  ExprList nodes = expr_reachable(graph, &values, 1, LEVEL_INSTANCE);
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(graph, nodes.items[i]);
    for (int end = 0; node.op == OP_PARAMETER && end < 2; end++) {
      const Parameter *parameter = &problem->parameters[problem->varied[node.id]];
      moved[node.id] = end ? parameter->high : parameter->low;
      largest = fmax(largest, largest_at(graph, values, moved));
      moved[node.id] = typical[node.id];
    }
  }
  release(nodes.items);
  release(moved);
  return largest;
}

static Expr crossing_of(Graph *graph, Expr rising, Expr trial, Expr low, Expr high) {
  enum { HALVINGS = 44 };
  return expr_bisect(graph, rising, graph->nodes[trial].id, low, high, HALVINGS);
}

/* The two ends, and between them in order the volumes at which the law changes branch. Each search
 * starts just past the last cut, and ends at `high` if it finds none. */
static ExprList cuts_between(Lowering *lowering, Integrand integrand) {
  Graph *graph = lowering->graph;
  Expr trial = integrand.trial, high = integrand.high;
  size_t branches = 0;
  Expr signature = signature_of(graph, integrand.law, trial, &branches);
  double past = 1 + 10 * lowering->slack;
  Expr at_end =
      signature ? at_trial(graph, signature, trial, expr_scaled(graph, 1 / past, high)) : NO_EXPR;
  ExprList cuts = {0};
  APPEND(cuts.items, cuts.count, integrand.low);
  while (signature && cuts.count <= MOST_CUTS) {
    Expr low = cuts.items[cuts.count - 1];
    Expr start = expr_binary(graph, OP_MIN, expr_scaled(graph, past, low),
                             expr_scaled(graph, 1 / past, high));
    Expr at_start = at_trial(graph, signature, trial, start);
    Expr left = expr_unary(graph, OP_ABS, expr_subtract(graph, at_start, at_end));
    /* An instance between the ends of the ranges may need a cut that they do not. */
    bool spare = expr_level(graph, integrand.law) > LEVEL_FIXED && cuts.count <= branches &&
                 cuts.count <= SPARE_CUTS;
    if (!spare && !(largest_in_study(lowering, left) > 0)) break;
    Expr same = expr_binary(graph, OP_EQUAL, signature, at_start);
    Expr rising = expr_subtract(graph, expr_number(graph, 0.5), same);
    APPEND(cuts.items, cuts.count, crossing_of(graph, rising, trial, low, high));
  }
  APPEND(cuts.items, cuts.count, high);
  return cuts;
}

/* Cuts each piece where the law is half way up. Gauss's points crowd at the cuts, and so at a step
 * that is smooth but narrow. */
static void cut_at_medians(Graph *graph, Integrand integrand, ExprList *cuts) {
  ExprList finer = {0};
  for (size_t piece = 0; piece + 1 < cuts->count; piece++) {
    Expr low = cuts->items[piece], high = cuts->items[piece + 1];
    Expr ends = expr_add(graph, at_trial(graph, integrand.law, integrand.trial, low),
                         at_trial(graph, integrand.law, integrand.trial, high));
    Expr rising = expr_subtract(graph, integrand.law, expr_scaled(graph, 0.5, ends));
    APPEND(finer.items, finer.count, low);
    APPEND(finer.items, finer.count, crossing_of(graph, rising, integrand.trial, low, high));
  }
  APPEND(finer.items, finer.count, integrand.high);
  release(cuts->items);
  *cuts = finer;
}

/* Gauss's rule in the logarithm between each pair of cuts. The result is divided by the same rule's
 * integral of 1, so a constant stays exact. */
static Expr mean_over_power(Graph *graph, Integrand integrand, ExprList cuts, double power,
                            size_t points) {
  Expr sum = NO_EXPR, measure = NO_EXPR;
  for (size_t piece = 0; piece + 1 < cuts.count; piece++) {
    Expr low = cuts.items[piece];
    Expr width = expr_unary(graph, OP_LOG, expr_divide(graph, cuts.items[piece + 1], low));
    for (size_t i = 0; i < points; i++) {
      double weight = 0, place = gauss_point(i, points, &weight);
      Expr v =
          expr_multiply(graph, low, expr_unary(graph, OP_EXP, expr_scaled(graph, place, width)));
      Expr ratio =
          power < 0 ? expr_divide(graph, cuts.items[0], v) : expr_divide(graph, v, cuts.items[0]);
      Expr share =
          expr_multiply(graph, expr_scaled(graph, weight, width),
                        expr_binary(graph, OP_POWER, ratio, expr_number(graph, fabs(power))));
      Expr value = at_trial(graph, integrand.law, integrand.trial, v);
      sum = expr_add(graph, sum, expr_multiply(graph, share, value));
      measure = expr_add(graph, measure, share);
    }
  }
  return expr_divide(graph, sum, measure);
}

/* Doubles `points` until the rule settles, and returns the gap between the last two rules. */
static double refine_rule(Lowering *lowering, Integrand integrand, ExprList cuts, double power,
                          size_t *points) {
  Graph *graph = lowering->graph;
  double gap = 1;
  while (*points < MOST_POINTS && gap >= SETTLED) {
    Expr mean = mean_over_power(graph, integrand, cuts, power, *points);
    Expr finer = mean_over_power(graph, integrand, cuts, power, 2 * *points);
    gap = largest_in_study(lowering, expr_unary(graph, OP_ABS, expr_subtract(graph, finer, mean)));
    /* On the host the finer rule is free; on the device it costs each instance. */
    if (gap >= SETTLED || expr_level(graph, mean) <= LEVEL_FIXED) *points *= 2;
  }
  return gap;
}

void means_over_powers(Lowering *lowering, Integrand integrand, const double *powers, size_t count,
                       Expr *means) {
  Graph *graph = lowering->graph;
  ExprList cuts = cuts_between(lowering, integrand);
  size_t points = FEWEST_POINTS;
  double gap = refine_rule(lowering, integrand, cuts, powers[0], &points);
  if (gap > 100 * SETTLED) {
    cut_at_medians(graph, integrand, &cuts);
    points = MOST_POINTS / 2;
    gap = refine_rule(lowering, integrand, cuts, powers[0], &points);
  }
  if (gap > 1e-3)
    notes_add(
        lowering->notes, NOTE_WARNING,
        "%s is too steep for this grid: the shares of neighbouring classes may be off by %.1g",
        integrand.label, gap);
  for (size_t i = 0; i < count; i++)
    means[i] = mean_over_power(graph, integrand, cuts, powers[i], points);
  release(cuts.items);
}
