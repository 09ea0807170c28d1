#include "accuracy/peaks.h"

#include "expr/walk.h"
#include "model/lowering/process.h"
#include "model/lowering/symbol.h"
#include "problem/curve.h"

#include <math.h>

static const double SLICE = 0.1; /* to either side, of the volume in the nearer tail */

/* Returns how many it has put in `shares`. */
static size_t shares_read(const Graph *laws, Node node, double shares[3]) {
  Symbol symbol = symbol_unpack(node.id);
  Node argument = expr_node(laws, node.arguments[0]);
  size_t count = 0;
  if (symbol.kind == SYMBOL_PERCENTILE && argument.op == OP_NUMBER)
    shares[count++] = argument.number;
  if (symbol.kind != SYMBOL_STATISTIC) return count;
  bool is_span = symbol.index == STATISTIC_SPAN;
  if (is_span || symbol.index == STATISTIC_D10) shares[count++] = 0.1;
  if (is_span || symbol.index == STATISTIC_D50) shares[count++] = 0.5;
  if (is_span || symbol.index == STATISTIC_D90) shares[count++] = 0.9;
  return count;
}

PercentileUses percentile_uses(const Problem *problem, Arena *arena) {
  const Process *process = problem->process;
  PercentileUses uses = {0};
  for (size_t output = 0; output < problem->output_count; output++) {
    ExprList used = expr_reachable(&process->laws, &process->outputs[output].body, 1, 0);
    for (size_t i = 0; i < used.count; i++) {
      Node node = expr_node(&process->laws, used.items[i]);
      if (node.op != OP_SYMBOL) continue;
      size_t owner = symbol_unpack(node.id).owner;
      size_t population = owner == OWN_POPULATION ? problem->shape->main_population : owner - 1;
      double shares[3];
      for (size_t k = shares_read(&process->laws, node, shares); k-- > 0;)
        APPEND(uses.items, uses.count, ((struct PercentileUse){output, population, shares[k]}));
    }
    release(used.items);
  }
  uses.items = arena_adopt(arena, uses.items);
  return uses;
}

static double log_percentile(const Curve *curve, double share) {
  enum { HALVINGS = 20 };
  size_t bin = 0;
  while (bin + 1 < curve->count && curve->volume[bin + 1] < share * curve->volume[curve->count])
    bin++;
  double low = curve->edges[bin], high = curve->edges[bin + 1];
  for (int i = 0; i < HALVINGS; i++) {
    double middle = (low + high) / 2;
    bool is_below = curve_volume_share(curve, (CurvePlace){0}, curve_place(curve, middle)) < share;
    *(is_below ? &low : &high) = middle;
  }
  return log(high);
}

double *peak_widths(PercentileUses uses, const Problem *solved, const Batch *batch, Arena *arena) {
  size_t rows = batch->count * solved->time_count;
  double *widths = arena_allocate(arena, rows, uses.count * sizeof *widths);
  Curve curve = curve_for(solved->shape, arena);
  for (size_t i = 0; i < rows * uses.count; i++) {
    struct PercentileUse use = uses.items[i % uses.count];
    curve_load(&curve, batch->distributions + i / uses.count * batch_distribution_size(solved) +
                           shape_offset(solved->shape, use.population));
    double reach = SLICE * fmin(use.share, 1 - use.share);
    widths[i] =
        log_percentile(&curve, use.share + reach) - log_percentile(&curve, use.share - reach);
  }
  return widths;
}

double narrowing_of(double before, double after) {
  const double resolved = 0.9; /* a peak with no width of its own narrows as the step does */
  return after < resolved * before ? (before - after) / 2 : 0;
}
