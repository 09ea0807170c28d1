#include "model/quadrature.h"

#include <math.h>
#include <stdlib.h>

double gauss_point(size_t i, size_t count, double *weight) {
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

ExprList branch_borders(Graph *graph, Expr law, Expr trial) {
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

Expr at_trial(Graph *graph, Expr e, Expr trial, Expr value) {
  Expr from_and_to[] = {trial, value};
  expr_rewrite(graph, graph, &e, 1, replace_leaf, from_and_to);
  return e;
}

Expr border_crossing(Graph *graph, Expr border, Expr trial, Expr low, Expr high) {
  enum { HALVINGS = 44 };
  Expr rises = expr_binary(graph, OP_LESS, at_trial(graph, border, trial, low),
                           at_trial(graph, border, trial, high));
  Expr rising = expr_select(graph, rises, border, expr_unary(graph, OP_NEGATE, border));
  return expr_bisect(graph, rising, graph->nodes[trial].id, low, high, HALVINGS);
}
