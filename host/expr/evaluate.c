#include "expr/evaluate.h"

#include "expr/instruction.h"
#include "expr/walk.h"

enum { SPARE_ARRAYS = 4 };

typedef struct {
  double *array; /* NULL for a scalar or a table */
  double scalar;
  size_t uses; /* still to come; large arrays are given up as soon as they are done with */
} Value;

typedef struct {
  double *items;
  size_t count;
} SpareArray;

typedef struct {
  const Graph *graph;
  const Bindings *bindings;
  Value *values;
  ArrayView *operands;
  SpareArray spares[SPARE_ARRAYS]; /* fresh memory costs more than most operations on it */
} Evaluation;

static double *take_array(Evaluation *run, size_t count) {
  for (SpareArray *spare = run->spares; spare < run->spares + SPARE_ARRAYS; spare++)
    if (spare->count == count) {
      spare->count = 0;
      return spare->items;
    }
  /* So that spares add little to the most memory in use. */
  for (SpareArray *spare = run->spares; spare < run->spares + SPARE_ARRAYS; spare++)
    if (spare->count && spare->count < 8 * count) {
      spare->count = 0;
      release(spare->items);
    }
  return allocate(count, sizeof(double));
}

static void end_use(Evaluation *run, Expr e) {
  Value *value = &run->values[e];
  if (--value->uses || !value->array) return;
  SpareArray *spare = run->spares;
  while (spare->count && spare + 1 < run->spares + SPARE_ARRAYS) spare++;
  if (spare->count) release(spare->items);
  *spare = (SpareArray){value->array, run->operands[e].count};
  value->array = NULL;
}

const double *bound_leaf(const Bindings *bindings, Node node) {
  switch (node.op) {
  case OP_TABLE: return node.data;
  case OP_PARAMETER: return bindings->parameters ? bindings->parameters + node.id : NULL;
  case OP_HELD: return bindings->held ? bindings->held + node.id : NULL;
  case OP_STATE: return bindings->state ? bindings->state + node.id : NULL;
  case OP_TIME: return &bindings->time;
  case OP_STEP: return &bindings->step;
  default: return NULL;
  }
}

static void read_leaf(const Bindings *bindings, Node node, double *out, size_t count) {
  const double *source = bound_leaf(bindings, node);
  if (node.op == OP_SYMBOL) node.number = bindings->symbol(bindings->context, node.id);
  for (size_t i = 0; i < count; i++) {
    out[i] = source ? source[i] : node.number;
    if (bindings->single && !node_is_on_host(node)) out[i] = rounded_to_single(out[i]);
  }
}

static void compute(Evaluation *run, Expr e) {
  Node node = expr_node(run->graph, e);
  size_t count = expr_size(run->graph, e);
  if (node.op == OP_TABLE && node.data) {
    run->operands[e] = (ArrayView){node.data, count};
    return;
  }
  Value *value = &run->values[e];
  if (count > 1) value->array = take_array(run, count);
  double *out = count > 1 ? value->array : &value->scalar;
  if (!node.arguments[0]) {
    read_leaf(run->bindings, node, out, count);
    run->operands[e] = (ArrayView){out, count};
    return;
  }
  Arena arena = {0};
  Instruction instruction =
      instruction_for(run->graph, e, out, run->operands, run->bindings->single, &arena);
  instruction.run(&instruction);
  arena_free(&arena);
  for (size_t k = 0; k < MAX_ARGUMENTS; k++) end_use(run, node.arguments[k]);
}

static double *take_result(Evaluation *run, Expr root) {
  Value *value = &run->values[root];
  double *array = value->array;
  if (--value->uses || !array)
    return duplicate(run->operands[root].items, run->operands[root].count, sizeof(double));
  value->array = NULL;
  return array;
}

void expr_evaluate_all(const Graph *graph, const Expr *roots, size_t count,
                       const Bindings *bindings, double **values) {
  ExprList order = expr_reachable(graph, roots, count, LEVEL_CONSTANT);
  size_t slots = order.count ? (size_t)order.items[order.count - 1] + 1 : 1;
  Evaluation run = {.graph = graph, .bindings = bindings};
  run.values = allocate(slots, sizeof *run.values);
  run.operands = allocate(slots, sizeof *run.operands);
  for (size_t i = 0; i < count; i++) run.values[roots[i]].uses++;
  for (size_t i = 0; i < order.count; i++)
    for (size_t k = 0; k < MAX_ARGUMENTS; k++)
      run.values[graph->nodes[order.items[i]].arguments[k]].uses++;

  for (size_t i = 0; i < order.count; i++)
    if (!graph->nodes[order.items[i]].trials) compute(&run, order.items[i]);
  for (size_t i = 0; i < SPARE_ARRAYS; i++)
    if (run.spares[i].count) release(run.spares[i].items);
  for (size_t i = 0; i < count; i++) values[i] = roots[i] ? take_result(&run, roots[i]) : NULL;
  for (size_t i = 0; i < order.count; i++) release(run.values[order.items[i]].array);
  release(run.operands);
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
