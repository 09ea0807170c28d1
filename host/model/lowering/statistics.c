#include "model/lowering/statistics.h"

#include "model/lowering/size_curve.h"

static Expr percentile(Lowering *lowering, const BoundGrid *bound, Expr amounts, double share) {
  return percentile_of(lowering, bound, amounts, expr_number(lowering->graph, share));
}

Expr statistic_of(Lowering *lowering, const BoundGrid *bound, Expr amounts, Statistic statistic) {
  Graph *graph = lowering->graph;
  Expr volume = expr_unary(graph, OP_SUM, amounts), size = bound->pivots.fields[FIELD_DIAMETER];
  switch (statistic) {
  case STATISTIC_NUMBER: return expr_dot(graph, amounts, bound->per_volume);
  case STATISTIC_VOLUME: return volume;
  case STATISTIC_D10: return percentile(lowering, bound, amounts, 0.1);
  case STATISTIC_D50: return percentile(lowering, bound, amounts, 0.5);
  case STATISTIC_D90: return percentile(lowering, bound, amounts, 0.9);
  case STATISTIC_D43: return expr_divide(graph, expr_dot(graph, amounts, size), volume);
  case STATISTIC_D32:
    size = expr_divide(graph, expr_number(graph, 1), size);
    return expr_divide(graph, volume, expr_dot(graph, amounts, size));
  default: break;
  }
  Expr coarse = percentile(lowering, bound, amounts, 0.9),
       fine = percentile(lowering, bound, amounts, 0.1);
  return expr_divide(graph, expr_subtract(graph, coarse, fine),
                     percentile(lowering, bound, amounts, 0.5));
}
