#include "expr/tape.h"

#include "expr/runs.h"
#include "expr/walk.h"

#include <string.h>

struct TapeNode {
  double *array;
  bool kept;   /* a root, or read by a bisection or a higher level: its array is its own */
  bool given;  /* no further list need compute it */
  size_t uses; /* still to come in the list that is being made */
};

static void compute_shared(Tape *tape, ExprList nodes) {
  const Graph *graph = tape->graph;
  Expr *shared = arena_allocate(&tape->arena, nodes.count, sizeof *shared);
  size_t count = 0;
  for (size_t i = 0; i < nodes.count; i++) {
    Expr e = nodes.items[i];
    Node node = expr_node(graph, e);
    if (tape->nodes[e].given || !node_is_on_host(node)) continue;
    tape->work += node_work(graph, node, expr_size(graph, e));
    if (tape->nodes[e].kept) shared[count++] = e;
  }
  double **values = arena_allocate(&tape->arena, count, sizeof *values);
  expr_evaluate_all(graph, shared, count, &(Bindings){0}, values);
  for (size_t i = 0; i < count; i++) {
    size_t size = expr_size(graph, shared[i]);
    tape->values[shared[i]] = (ArrayView){arena_adopt(&tape->arena, values[i]), size};
    tape->nodes[shared[i]].given = true;
  }
}

void tape_open(Tape *tape, const Graph *graph, const Expr *roots, size_t count,
               const Bindings *bindings) {
  *tape = (Tape){.graph = graph};
  tape->values = arena_allocate(&tape->arena, graph->count + 1, sizeof *tape->values);
  tape->nodes = arena_allocate(&tape->arena, graph->count + 1, sizeof *tape->nodes);
  ExprList nodes = expr_reachable(graph, roots, count, LEVEL_CONSTANT);
  for (size_t i = 0; i < count; i++) tape->nodes[roots[i]].kept = true;
  for (size_t i = 0; i < nodes.count; i++) {
    Expr e = nodes.items[i];
    Node node = expr_node(graph, e);
    tape->values[e] = (ArrayView){bound_leaf(bindings, node), expr_size(graph, e)};
    tape->nodes[e].given = tape->values[e].items;
    for (size_t k = 0; k < MAX_ARGUMENTS && node.arguments[k]; k++)
      if (node.trials ||
          (node.level > LEVEL_FIXED && expr_level(graph, node.arguments[k]) < node.level))
        tape->nodes[node.arguments[k]].kept = true;
  }
  compute_shared(tape, nodes);
  release(nodes.items);
}

void tape_free(Tape *tape) {
  arena_free(&tape->arena);
  *tape = (Tape){0};
}

/* Counts each node's uses by the nodes that the roots still need. */
static void count_uses(Tape *tape, const Expr *roots, size_t count, Level level) {
  const Graph *graph = tape->graph;
  for (size_t e = 0; e < graph->count; e++) tape->nodes[e].uses = 0;
  for (size_t i = 0; i < count; i++) tape->nodes[roots[i]].uses++;
  for (size_t e = graph->count; e-- > 1;) {
    const Node *node = &graph->nodes[e];
    if (!tape->nodes[e].uses || tape->nodes[e].given || node->level < level) continue;
    for (size_t k = 0; k < MAX_ARGUMENTS; k++) tape->nodes[node->arguments[k]].uses++;
  }
}

/* `spent` lists the nodes whose arrays are free again. The latest is likeliest to be in cache. */
static double *array_for(Tape *tape, Expr e, ExprList *spent) {
  TapeNode *node = &tape->nodes[e];
  size_t size = expr_size(tape->graph, e);
  if (node->kept && node->array) return node->array;
  for (size_t i = spent->count; i-- > 0;) {
    Expr other = spent->items[i];
    if (expr_size(tape->graph, other) != size) continue;
    memmove(spent->items + i, spent->items + i + 1, (--spent->count - i) * sizeof(Expr));
    return node->array = tape->nodes[other].array;
  }
  tape->work += 3 * (double)size;
  return node->array = arena_allocate(&tape->arena, size, sizeof(double));
}

InstructionList tape_list(Tape *tape, const Expr *roots, size_t count, Level level) {
  const Graph *graph = tape->graph;
  InstructionList list = {0};
  ExprList spent = {allocate(graph->count, sizeof(Expr)), 0};
  count_uses(tape, roots, count, level);
  for (Expr e = 1; (size_t)e < graph->count; e++) {
    Node node = expr_node(graph, e);
    TapeNode *own = &tape->nodes[e];
    if (!own->uses || own->given || node.level != level || node.trials) continue;
    Instruction instruction =
        instruction_for(graph, e, array_for(tape, e, &spent), tape->values, false, &tape->arena);
    tape->work += instruction_use_runs(&instruction, &tape->arena);
    APPEND(list.items, list.count, instruction);
    list.work += instruction.work;
    own->given = own->kept && level < LEVEL_DYNAMIC;
    for (size_t k = 0; k < MAX_ARGUMENTS; k++) {
      TapeNode *argument = &tape->nodes[node.arguments[k]];
      if (!--argument->uses && argument->array && !argument->kept)
        spent.items[spent.count++] = node.arguments[k];
    }
  }
  release(spent.items);
  arena_adopt(&tape->arena, list.items);
  return list;
}
