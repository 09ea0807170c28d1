#include "expr/factor.h"

#include "expr/walk.h"

#include <stdlib.h>

/* Within this file, no terms means that the expression does not separate. */
static const Factorisation INSEPARABLE = {0};

static Factorisation one_term(Expr scalar, Expr vector) {
  return (Factorisation){{{scalar, vector}}, 1};
}

static bool include(Graph *graph, Factorisation *sum, ScaledVector term) {
  if (expr_is_number(graph, term.scalar, 0) || expr_is_number(graph, term.vector, 0)) return true;
  for (size_t i = 0; i < sum->count; i++) {
    ScaledVector *old = &sum->items[i];
    if (old->scalar == term.scalar)
      old->vector = expr_add(graph, old->vector, term.vector);
    else if (old->vector == term.vector)
      old->scalar = expr_add(graph, old->scalar, term.scalar);
    else
      continue;
    return true;
  }
  if (sum->count == MAX_TERMS) return false;
  sum->items[sum->count++] = term;
  return true;
}

static Factorisation add(Graph *graph, Factorisation a, Factorisation b, double sign) {
  for (size_t i = 0; i < b.count; i++) {
    b.items[i].vector = expr_scaled(graph, sign, b.items[i].vector);
    if (!include(graph, &a, b.items[i])) return INSEPARABLE;
  }
  return a;
}

static Factorisation combine(Graph *graph, Op op, Factorisation a, Factorisation b) {
  Factorisation result = {0};
  for (size_t i = 0; i < a.count; i++)
    for (size_t j = 0; j < b.count; j++) {
      ScaledVector term = {expr_binary(graph, op, a.items[i].scalar, b.items[j].scalar),
                           expr_binary(graph, op, a.items[i].vector, b.items[j].vector)};
      if (!include(graph, &result, term)) return INSEPARABLE;
    }
  return result;
}

/* A branch may be undefined where it is not taken, and 0 times that is not 0. So the condition
 * goes into the vectors, or into the scalars when both branches have the same vector. */
static Factorisation choose(Graph *graph, Node node, Factorisation yes, Factorisation no,
                            Level target) {
  Expr condition = node.arguments[0];
  Factorisation result = {0};
  if (expr_is_number(graph, node.arguments[1], 0)) yes.count = 0;
  if (expr_is_number(graph, node.arguments[2], 0)) no.count = 0;
  bool in_vectors = expr_level(graph, condition) <= target;
  if (!in_vectors && graph->nodes[condition].length) return INSEPARABLE;
  for (size_t i = 0; i < yes.count + no.count; i++) {
    bool taken = i < yes.count;
    ScaledVector term = taken ? yes.items[i] : no.items[i - yes.count];
    Expr *part = in_vectors ? &term.vector : &term.scalar;
    *part = expr_select(graph, condition, taken ? *part : NO_EXPR, taken ? NO_EXPR : *part);
    if (!include(graph, &result, term)) return INSEPARABLE;
  }
  return in_vectors || result.count == 1 ? result : INSEPARABLE;
}

static Factorisation separate_node(Graph *graph, Expr e, const Factorisation *known, Level target) {
  Node node = expr_node(graph, e);
  Expr one = expr_number(graph, 1);
  if (node.trials) return INSEPARABLE;
  if (node.level <= target) return one_term(one, e);
  if (!node.length) return one_term(e, one);
  Factorisation a = known[node.arguments[0]], b = known[node.arguments[1]],
                c = known[node.arguments[2]];
  if (node.op == OP_SELECT)
    return b.count && c.count ? choose(graph, node, b, c, target) : INSEPARABLE;
  if (!a.count || (node.arguments[1] && !b.count)) return INSEPARABLE;
  switch (node.op) {
  case OP_NEGATE: return add(graph, INSEPARABLE, a, -1);
  case OP_ADD: return add(graph, a, b, 1);
  case OP_SUBTRACT: return add(graph, a, b, -1);
  case OP_MULTIPLY: return combine(graph, OP_MULTIPLY, a, b);
  case OP_DIVIDE: return b.count == 1 ? combine(graph, OP_DIVIDE, a, b) : INSEPARABLE;
  case OP_ABS:
    if (a.count > 1) return INSEPARABLE;
    return one_term(expr_unary(graph, OP_ABS, a.items[0].scalar),
                    expr_unary(graph, OP_ABS, a.items[0].vector));
  default: return INSEPARABLE;
  }
}

Factorisation expr_factor(Graph *graph, Expr e) {
  ExprList order = expr_reachable(graph, &e, 1, LEVEL_INSTANCE);
  Factorisation *known = allocate((size_t)e + 1, sizeof *known);
  for (Level target = LEVEL_FIXED; !known[e].count; target++)
    for (size_t i = 0; i < order.count; i++)
      known[order.items[i]] = separate_node(graph, order.items[i], known, target);
  Factorisation terms = known[e];
  release(known);
  release(order.items);
  return terms;
}
