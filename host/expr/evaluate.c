#include "expr/evaluate.h"

#include "expr/convolution.h"
#include "expr/walk.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  double *items;
  size_t count;
  size_t uses; /* still to come; large tables are released as soon as they are done with */
} Value;

typedef struct {
  const Graph *graph;
  const Bindings *bindings;
  Value *values;
  Value trials[MAX_BISECTION_DEPTH];
} Evaluation;

static double as_single(double value) { return fabs(value) < FLT_MIN ? 0 : (float)value; }

static double element(const Value *value, size_t i) {
  return value->items ? value->items[value->count > 1 ? i : 0] : 0;
}

static void read_leaf(const Evaluation *run, Node node, Value *out) {
  const Bindings *bindings = run->bindings;
  const double *source = &node.number;
  switch (node.op) {
  case OP_TABLE: source = node.data; break;
  case OP_PARAMETER: source = bindings->parameters + node.id; break;
  case OP_HELD: source = bindings->held + node.id; break;
  case OP_STATE: source = bindings->state + node.id; break;
  case OP_TIME: source = &bindings->time; break;
  case OP_STEP: source = &bindings->step; break;
  case OP_TRIAL: source = run->trials[node.id].items; break;
  case OP_SYMBOL: node.number = bindings->symbol(bindings->context, node.id); break;
  default: break;
  }
  if (source) memcpy(out->items, source, out->count * sizeof *source);
}

static double quantile(const Value *amounts, const Value *edges, double target) {
  double below = 0;
  for (size_t i = 0; i < amounts->count; i++) {
    double amount = amounts->items[i], lower = edges->items[i];
    if (amount > 0 && below + amount >= target)
      return lower + (target - below) / amount * (edges->items[i + 1] - lower);
    below += amount;
  }
  return NAN;
}

static void make_monotone(const double *amounts, size_t count, double *out) {
  double total = 0, sum = 0;
  for (size_t i = 0; i < count; i++) total += amounts[i];
  for (size_t i = 0; i < count; i++) {
    sum += amounts[i];
    double held = fmax(fmin(sum, total), 0);
    size_t at = i;
    for (; at > 0 && out[at - 1] > held; at--) out[at] = out[at - 1];
    out[at] = isnan(total) ? NAN : held;
  }
  for (size_t i = count - 1; i > 0; i--) out[i] -= out[i - 1];
}

static void multiply_pairs(const Value *matrix, const Value *x, double *out) {
  size_t n = x->count;
  for (size_t i = 0; i < n; i++)
    for (size_t j = 0; j < n; j++) {
      if (j == i) out[i] = out[n + i] + x->items[i] * matrix->items[n * n + i] * x->items[i];
      out[n + i] += x->items[i] * matrix->items[i * n + j] * x->items[j];
    }
}

/* The entries of a triangular pattern are in rising order of column. */
static void substitute(const Pattern *pattern, const Value *const in[], double *out) {
  for (size_t i = 0; i < pattern->rows; i++) out[i] = element(in[1], i);
  for (size_t k = pattern->count; k-- > 0;) {
    size_t column = (size_t)pattern->column[k];
    out[pattern->row[k]] += element(in[0], k) * element(in[2], column) * out[column];
  }
}

static void apply_array_op(Node node, const Value *const in[], double *out, size_t count) {
  const Pattern *pattern = node.data;
  const int32_t *indices = node.data;
  switch (node.op) {
  case OP_GATHER:
    for (size_t i = 0; i < count; i++)
      out[i] = indices[i] < 0 ? 0 : element(in[0], (size_t)indices[i]);
    break;
  case OP_SUM:
    for (size_t i = 0; i < in[0]->count; i++) *out += in[0]->items[i];
    break;
  case OP_LARGEST:
    for (size_t i = 0; i < in[0]->count; i++) *out = fmax(*out, in[0]->items[i]);
    break;
  case OP_QUANTILE: *out = quantile(in[0], in[1], element(in[2], 0)); break;
  case OP_MONOTONE: make_monotone(in[0]->items, count, out); break;
  case OP_PRODUCT:
    for (size_t k = 0; k < pattern->count; k++)
      out[pattern->row[k]] += element(in[0], k) * element(in[1], (size_t)pattern->column[k]);
    break;
  case OP_PAIRS: multiply_pairs(in[0], in[1], out); break;
  case OP_CONVOLVE: convolve(node.data, in[0]->items, in[1]->items, out); break;
  default: substitute(pattern, in, out); break;
  }
}

static void compute(Evaluation *run, Expr e);

/* NOLINTNEXTLINE(misc-no-recursion): bisections nest at most MAX_BISECTION_DEPTH deep */
static void bisect(Evaluation *run, Expr e, Value *out) {
  Node node = expr_node(run->graph, e);
  ExprList body = bisection_body(run->graph, e);
  double *low = allocate(2 * out->count, sizeof *low), *high = low + out->count;
  for (size_t i = 0; i < out->count; i++) {
    low[i] = element(&run->values[node.arguments[1]], i);
    high[i] = element(&run->values[node.arguments[2]], i);
  }
  run->trials[node.id] = *out;
  for (int step = 0;; step++) {
    for (size_t i = 0; i < out->count; i++) out->items[i] = 0.5 * (low[i] + high[i]);
    if (step == (int)node.number) break;
    for (size_t k = 0; k < body.count; k++) compute(run, body.items[k]);
    for (size_t i = 0; i < out->count; i++)
      *(element(&run->values[node.arguments[0]], i) < 0 ? &low[i] : &high[i]) = out->items[i];
  }
  release(low);
  release(body.items);
}

/* NOLINTNEXTLINE(misc-no-recursion): through bisect */
static void compute(Evaluation *run, Expr e) {
  Node node = expr_node(run->graph, e);
  Value *out = &run->values[e];
  const Value *in[MAX_ARGUMENTS];
  for (size_t k = 0; k < MAX_ARGUMENTS; k++) in[k] = &run->values[node.arguments[k]];
  /* Inside a bisection, every value is as long as the trial point. */
  out->count =
      node.trials ? run->trials[31 - __builtin_clz(node.trials)].count : expr_size(run->graph, e);
  release(out->items);
  out->items = allocate(out->count, sizeof *out->items);

  if (!node.arguments[0]) {
    read_leaf(run, node, out);
  } else if (node.op == OP_BISECT) {
    bisect(run, e, out);
  } else if (!op_is_elementwise(node.op)) {
    apply_array_op(node, in, out->items, out->count);
  } else if (run->bindings->single && !node_is_on_host(node)) {
    for (size_t i = 0; i < out->count; i++)
      out->items[i] = op_apply(node.op, as_single(element(in[0], i)), as_single(element(in[1], i)),
                               as_single(element(in[2], i)));
  } else {
    for (size_t i = 0; i < out->count; i++)
      out->items[i] = op_apply(node.op, element(in[0], i), element(in[1], i), element(in[2], i));
  }
  if (run->bindings->single && !node_is_on_host(node))
    for (size_t i = 0; i < out->count; i++) out->items[i] = as_single(out->items[i]);
}

static void release_value(Value *value) {
  release(value->items);
  value->items = NULL;
}

void expr_evaluate_all(const Graph *graph, const Expr *roots, size_t count,
                       const Bindings *bindings, double **values) {
  ExprList order = expr_reachable(graph, roots, count, LEVEL_CONSTANT);
  size_t slots = order.count ? (size_t)order.items[order.count - 1] + 1 : 1;
  Evaluation run = {.graph = graph, .bindings = bindings};
  run.values = allocate(slots, sizeof *run.values);
  for (size_t i = 0; i < count; i++) run.values[roots[i]].uses++;
  for (size_t i = 0; i < order.count; i++)
    for (size_t k = 0; k < MAX_ARGUMENTS; k++)
      run.values[graph->nodes[order.items[i]].arguments[k]].uses++;

  for (size_t i = 0; i < order.count; i++) {
    const Node *node = &graph->nodes[order.items[i]];
    if (node->trials) continue;
    compute(&run, order.items[i]);
    for (size_t k = 0; k < MAX_ARGUMENTS; k++)
      if (--run.values[node->arguments[k]].uses == 0)
        release_value(&run.values[node->arguments[k]]);
  }
  for (size_t i = 0; i < count; i++) {
    const Value *value = &run.values[roots[i]];
    values[i] = roots[i] ? duplicate(value->items, value->count, sizeof(double)) : NULL;
  }
  for (size_t i = 0; i < order.count; i++) release_value(&run.values[order.items[i]]);
  release(run.values);
  release(order.items);
}

double *expr_evaluate(const Graph *graph, Expr root, const Bindings *bindings) {
  double *values = NULL;
  expr_evaluate_all(graph, &root, 1, bindings, &values);
  return values;
}

double expr_value(const Graph *graph, Expr root, const Bindings *bindings) {
  double *values = expr_evaluate(graph, root, bindings);
  double first = values ? values[0] : 0;
  release(values);
  return first;
}
