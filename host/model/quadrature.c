#include "model/quadrature.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_BORDERS = 6, FEWEST_POINTS = 4, MOST_POINTS = 32 };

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

/* The differences whose signs choose the branches of `law` as the leaf `trial` changes. The law may
 * jump or bend where one of them is zero. */
static ExprList branch_borders(Graph *graph, Expr law, Expr trial) {
  ExprList nodes = expr_reachable(graph, &law, 1, LEVEL_CONSTANT), borders = {0};
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(graph, nodes.items[i]);
    bool branches = node.op >= OP_MIN && node.op <= OP_LESS_EQUAL;
    if (!branches || node.trials != graph->nodes[trial].trials) continue;
    Expr border = expr_subtract(graph, node.arguments[0], node.arguments[1]);
    APPEND(borders.items, borders.count, border);
  }
  free(nodes.items);
  return borders;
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

/* Where `border` changes sign between low and high; one of the two where it does not. */
static Expr border_crossing(Graph *graph, Expr border, Expr trial, Expr low, Expr high) {
  enum { HALVINGS = 44 };
  Expr rises = expr_binary(graph, OP_LESS, at_trial(graph, border, trial, low),
                           at_trial(graph, border, trial, high));
  Expr rising = expr_select(graph, rises, border, expr_unary(graph, OP_NEGATE, border));
  return expr_bisect(graph, rising, graph->nodes[trial].id, low, high, HALVINGS);
}

/* The two ends, and between them in order the volumes at which the law changes branch. */
static ExprList cuts_between(Graph *graph, Expr law, Expr trial, Expr low, Expr high) {
  ExprList borders = branch_borders(graph, law, trial), cuts = {0};
  APPEND(cuts.items, cuts.count, low);
  for (size_t i = 0; i < borders.count && borders.count <= MOST_BORDERS; i++) {
    Expr cut = border_crossing(graph, borders.items[i], trial, low, high);
    for (size_t k = 1; k < cuts.count; k++) {
      Expr other = cuts.items[k];
      cuts.items[k] = expr_binary(graph, OP_MIN, other, cut);
      cut = expr_binary(graph, OP_MAX, other, cut);
    }
    APPEND(cuts.items, cuts.count, cut);
  }
  APPEND(cuts.items, cuts.count, high);
  free(borders.items);
  return cuts;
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

void means_over_powers(Lowering *lowering, Integrand integrand, const double *powers, size_t count,
                       Expr *means) {
  Graph *graph = lowering->graph;
  ExprList cuts =
      cuts_between(graph, integrand.law, integrand.trial, integrand.low, integrand.high);
  Bindings nominal = {.parameters = lowering->system->nominal};
  size_t points = FEWEST_POINTS;
  double gap = 1;
  while (points < MOST_POINTS && gap >= 1e-7) {
    Expr mean = mean_over_power(graph, integrand, cuts, powers[0], points);
    Expr finer = mean_over_power(graph, integrand, cuts, powers[0], 2 * points);
    Expr gaps = expr_unary(graph, OP_ABS, expr_subtract(graph, finer, mean));
    gap = expr_value(graph, expr_unary(graph, OP_LARGEST, gaps), &nominal);
    /* On the host the finer rule is free; on the device it costs each instance. */
    if (gap >= 1e-7 || expr_level(graph, mean) <= LEVEL_FIXED) points *= 2;
  }
  if (gap > 1e-3)
    notes_add(
        lowering->notes, NOTE_WARNING,
        "%s is too steep for this grid: the shares of neighbouring classes may be off by %.1g",
        integrand.label, gap);
  for (size_t i = 0; i < count; i++)
    means[i] = mean_over_power(graph, integrand, cuts, powers[i], points);
  free(cuts.items);
}
