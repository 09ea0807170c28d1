/* The standard figures of a size distribution. Those of an empty one are not a number. */
#include "model/mechanisms/tensor.h"

static Expr percentile(Lowering *lowering, Expr amounts, double share) {
  Graph *graph = lowering->graph;
  /* A grid may start at size 0, which has no logarithm. */
  Expr least = expr_number(graph, lowering->grid->diameters[0] / 2);
  Expr edges = lowering->edges.fields[FIELD_DIAMETER];
  if (lowering->tensor)
    amounts = amounts_by_size(lowering, amounts, &edges);
  else if (lowering->grid->axes[0].edges[0] == 0)
    edges = expr_binary(graph, OP_MAX, edges, least);
  Expr target = expr_scaled(graph, share, expr_unary(graph, OP_SUM, amounts));
  Node search = {.op = OP_QUANTILE,
                 .arguments = {amounts, expr_unary(graph, OP_LOG, edges), target}};
  return expr_unary(graph, OP_EXP, expr_make(graph, search));
}

Expr statistic_of(Lowering *lowering, Expr amounts, Statistic statistic) {
  Graph *graph = lowering->graph;
  Expr volume = expr_unary(graph, OP_SUM, amounts), size = lowering->pivots.fields[FIELD_DIAMETER];
  switch (statistic) {
  case STATISTIC_NUMBER: return expr_dot(graph, amounts, lowering->per_volume);
  case STATISTIC_VOLUME: return volume;
  case STATISTIC_D10: return percentile(lowering, amounts, 0.1);
  case STATISTIC_D50: return percentile(lowering, amounts, 0.5);
  case STATISTIC_D90: return percentile(lowering, amounts, 0.9);
  case STATISTIC_D43: return expr_divide(graph, expr_dot(graph, amounts, size), volume);
  case STATISTIC_D32:
    size = expr_divide(graph, expr_number(graph, 1), size);
    return expr_divide(graph, volume, expr_dot(graph, amounts, size));
  default: break;
  }
  Expr coarse = percentile(lowering, amounts, 0.9), fine = percentile(lowering, amounts, 0.1);
  return expr_divide(graph, expr_subtract(graph, coarse, fine), percentile(lowering, amounts, 0.5));
}
