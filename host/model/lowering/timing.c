#include "model/lowering/timing.h"

/* slope * t + offset, where neither changes between events. */
typedef struct {
  bool found;
  Expr slope, offset;
} Line;

enum { DEEPEST_LINE = 10 };

/* NOLINTNEXTLINE(misc-no-recursion): to DEEPEST_LINE */
static Line line_of(Graph *graph, Expr e, int depth) {
  Node node = expr_node(graph, e);
  if (node.length || node.trials || depth == DEEPEST_LINE) return (Line){0};
  if (node.level <= LEVEL_HELD) return (Line){true, NO_EXPR, e};
  if (node.op == OP_TIME) return (Line){true, expr_number(graph, 1), NO_EXPR};
  if (!op_is_elementwise(node.op)) return (Line){0};
  Line in[MAX_ARGUMENTS] = {{0}};
  for (size_t i = 0; i < MAX_ARGUMENTS && node.arguments[i]; i++) {
    in[i] = line_of(graph, node.arguments[i], depth + 1);
    if (!in[i].found) return (Line){0};
  }
  Line a = in[0], b = in[1], c = in[2];
  switch (node.op) {
  case OP_NEGATE:
    return (Line){true, expr_unary(graph, node.op, a.slope), expr_unary(graph, node.op, a.offset)};
  case OP_ADD:
    return (Line){true, expr_add(graph, a.slope, b.slope), expr_add(graph, a.offset, b.offset)};
  case OP_SUBTRACT:
    return (Line){true, expr_subtract(graph, a.slope, b.slope),
                  expr_subtract(graph, a.offset, b.offset)};
  case OP_MULTIPLY:
    if (b.slope) {
      a = in[1];
      b = in[0];
    }
    return (Line){!b.slope, expr_multiply(graph, a.slope, b.offset),
                  expr_multiply(graph, a.offset, b.offset)};
  case OP_DIVIDE:
    if (b.slope) return (Line){0};
    return (Line){true, expr_divide(graph, a.slope, b.offset),
                  expr_divide(graph, a.offset, b.offset)};
  case OP_SELECT:
    if (a.slope) return (Line){0};
    return (Line){true, expr_select(graph, a.offset, b.slope, c.slope),
                  expr_select(graph, a.offset, b.offset, c.offset)};
  default: return (Line){0};
  }
}

Expr event_clock(Lowering *lowering) {
  if (lowering->clock) return lowering->clock;
  Variable *clock = add_variable(lowering, OP_HELD, 0, NO_EXPR);
  Expr now = expr_leaf(lowering->graph, OP_TIME, 0, 0);
  clock->updated = expr_scaled(lowering->graph, 1 + lowering->slack, now);
  lowering->clock = clock->leaf;
  return clock->leaf;
}

Expr add_change(Lowering *lowering, Expr time) {
  for (size_t i = 0; i < lowering->changes.count; i++)
    if (lowering->changes.items[i] == time) return time;
  APPEND(lowering->changes.items, lowering->changes.count, time);
  return time;
}

static Expr is_negative(Graph *graph, Expr e) {
  return expr_binary(graph, OP_LESS, e, expr_number(graph, 0));
}

/* Whether `line` is below zero (or not above it, as `op` says) from now on. */
static Expr bind_comparison(Scope *scope, Op op, Line line) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Expr zero = expr_number(graph, 0), offset = line.offset ? line.offset : zero;
  Expr crossing = expr_divide(graph, expr_subtract(graph, zero, offset), line.slope);
  Expr late = NO_EXPR, early = NO_EXPR; /* now, as seen from just after and just before */
  if (scope->timing == TIMING_INTERVAL) {
    late = early = event_clock(lowering);
    add_change(lowering, crossing);
  } else {
    late = expr_scaled(graph, 1 + lowering->slack, expr_leaf(graph, OP_TIME, 0, 0));
    early = expr_scaled(graph, 1 - lowering->slack, expr_leaf(graph, OP_TIME, 0, 0));
  }
  bool between = scope->timing == TIMING_INTERVAL, strict = op == OP_LESS;
  Expr before = expr_binary(graph, between ? OP_LESS : op, strict ? late : early, crossing);
  Expr after = expr_binary(graph, between ? OP_LESS_EQUAL : op, crossing, strict ? early : late);
  return expr_select(graph, expr_binary(graph, OP_EQUAL, line.slope, zero),
                     expr_binary(graph, op, offset, zero),
                     expr_select(graph, is_negative(graph, line.slope), after, before));
}

/* The floor of a line, from now until it next changes. */
static Expr bind_floor(Lowering *lowering, Line line) {
  Graph *graph = lowering->graph;
  Expr one = expr_number(graph, 1), falling = is_negative(graph, line.slope);
  Expr now = expr_add(graph, expr_multiply(graph, line.slope, event_clock(lowering)), line.offset);
  Expr whole =
      expr_select(graph, falling, expr_subtract(graph, expr_unary(graph, OP_CEIL, now), one),
                  expr_unary(graph, OP_FLOOR, now));
  Expr next = expr_select(graph, falling, whole, expr_add(graph, whole, one));
  add_change(lowering, expr_divide(graph, expr_subtract(graph, next, line.offset), line.slope));
  return whole;
}

static Expr bind_sawtooth(Lowering *lowering, Node node) {
  Graph *graph = lowering->graph;
  Expr a = node.arguments[0], b = node.arguments[1], one = expr_number(graph, 1);
  Line line = line_of(graph, node.op == OP_FMOD ? expr_divide(graph, a, b) : a, 0);
  if (!line.found || !line.slope) return NO_EXPR;
  Expr whole = bind_floor(lowering, line), above = expr_add(graph, whole, one);
  if (node.op == OP_FLOOR) return whole;
  Expr flat = expr_binary(graph, OP_EQUAL, line.slope, expr_number(graph, 0));
  if (node.op == OP_CEIL)
    return expr_select(graph, flat, expr_unary(graph, OP_CEIL, line.offset), above);
  Expr towards_zero = expr_select(graph, is_negative(graph, whole), above, whole);
  return expr_subtract(graph, a, expr_multiply(graph, b, towards_zero));
}

Expr bind_timed(Scope *scope, Node node) {
  Graph *graph = scope->lowering->graph;
  bool between = scope->timing == TIMING_INTERVAL;
  if (scope->timing == TIMING_EXACT) return NO_EXPR;
  if (node.op == OP_FLOOR || node.op == OP_CEIL || node.op == OP_FMOD)
    return between ? bind_sawtooth(scope->lowering, node) : NO_EXPR;
  bool bends = between && (node.op == OP_MIN || node.op == OP_MAX || node.op == OP_ABS);
  if (!bends && node.op != OP_LESS && node.op != OP_LESS_EQUAL) return NO_EXPR;
  Expr a = node.arguments[0], b = node.arguments[1];
  Line line = line_of(graph, expr_subtract(graph, a, b), 0);
  if (!line.found || !line.slope) return NO_EXPR;
  Expr below = bind_comparison(scope, bends ? OP_LESS : node.op, line);
  if (node.op == OP_ABS) return expr_select(graph, below, expr_unary(graph, OP_NEGATE, a), a);
  if (node.op == OP_MIN) return expr_select(graph, below, a, b);
  return node.op == OP_MAX ? expr_select(graph, below, b, a) : below;
}
