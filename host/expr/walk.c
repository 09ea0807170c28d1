#include "expr/walk.h"

#include <stdlib.h>

static Expr highest_of(const Expr *roots, size_t count) {
  Expr highest = NO_EXPR;
  for (size_t i = 0; i < count; i++)
    if (roots[i] > highest) highest = roots[i];
  return highest;
}

ExprList expr_reachable(const Graph *graph, const Expr *roots, size_t count, Level lowest) {
  Expr highest = highest_of(roots, count);
  bool *needed = allocate((size_t)highest + 1, sizeof *needed);
  for (size_t i = 0; i < count; i++) needed[roots[i]] = true;
  for (Expr e = highest; e > 0; e--) {
    const Node *node = &graph->nodes[e];
    if (!needed[e] || (node->level < lowest && !node->trials)) continue;
    for (size_t i = 0; i < MAX_ARGUMENTS; i++) needed[node->arguments[i]] = true;
  }
  ExprList list = {0};
  for (Expr e = 1; e <= highest; e++)
    if (needed[e]) APPEND(list.items, list.count, e);
  release(needed);
  return list;
}

ExprList bisection_body(const Graph *graph, Expr bisection) {
  Node node = expr_node(graph, bisection);
  ExprList body = expr_reachable(graph, node.arguments, 1, LEVEL_DYNAMIC + 1);
  size_t kept = 0;
  for (size_t i = 0; i < body.count; i++)
    if (graph->nodes[body.items[i]].trials >> node.id == 1) body.items[kept++] = body.items[i];
  body.count = kept;
  return body;
}

void expr_rewrite(const Graph *source, Graph *target, Expr *roots, size_t count, Rewriter *rewriter,
                  void *context) {
  ExprList order = expr_reachable(source, roots, count, LEVEL_CONSTANT);
  Expr *copies = allocate((size_t)highest_of(roots, count) + 1, sizeof *copies);
  for (size_t i = 0; i < order.count; i++) {
    Expr e = order.items[i];
    Node node = expr_node(source, e);
    for (size_t k = 0; k < MAX_ARGUMENTS; k++) node.arguments[k] = copies[node.arguments[k]];
    Expr replacement = rewriter(context, node, e);
    copies[e] = replacement ? replacement : expr_make(target, node);
  }
  for (size_t i = 0; i < count; i++) roots[i] = copies[roots[i]];
  release(copies);
  release(order.items);
}

bool expr_uses(const Graph *graph, Expr root, Op op) {
  ExprList nodes = expr_reachable(graph, &root, 1, LEVEL_CONSTANT);
  bool found = false;
  for (size_t i = 0; i < nodes.count; i++) found = found || graph->nodes[nodes.items[i]].op == op;
  release(nodes.items);
  return found;
}
