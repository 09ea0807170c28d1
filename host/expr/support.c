#include "expr/support.h"

#include "expr/evaluate.h"
#include "expr/walk.h"

#include <stdlib.h>

typedef struct {
  const Graph *graph;
  bool **flags; /* by node and element: may be other than zero */
  bool *reached;
} SupportSearch;

static bool may_be_nonzero(const SupportSearch *search, Expr e, size_t i) {
  return search->flags[e][search->graph->nodes[e].length ? i : 0];
}

static bool flag_element(const SupportSearch *search, const Node *node, size_t i) {
  Expr a = node->arguments[0], b = node->arguments[1], c = node->arguments[2];
  const int32_t *indices = node->data;
  switch (node->op) {
  case OP_STATE: return !node->length || search->reached[i];
  case OP_NEGATE:
  case OP_ABS:
  case OP_SQRT:
  case OP_CBRT:
  case OP_DIVIDE: return may_be_nonzero(search, a, i);
  case OP_MULTIPLY: return may_be_nonzero(search, a, i) && may_be_nonzero(search, b, i);
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_MIN:
  case OP_MAX: return may_be_nonzero(search, a, i) || may_be_nonzero(search, b, i);
  case OP_SELECT:
    if (!may_be_nonzero(search, a, i)) return may_be_nonzero(search, c, i);
    return may_be_nonzero(search, b, i) ||
           (!node_is_on_host(search->graph->nodes[a]) && may_be_nonzero(search, c, i));
  case OP_GATHER: return indices[i] >= 0 && may_be_nonzero(search, a, (size_t)indices[i]);
  default: return node->op != OP_PRODUCT;
  }
}

static void flag_node(const SupportSearch *search, Expr e) {
  const Node *node = &search->graph->nodes[e];
  bool *flags = search->flags[e];
  for (size_t i = 0, size = expr_size(search->graph, e); i < size; i++)
    flags[i] = flag_element(search, node, i);
  const Pattern *pattern = node->data;
  for (size_t k = 0; node->op == OP_PRODUCT && k < pattern->count; k++)
    flags[pattern->row[k]] |=
        may_be_nonzero(search, node->arguments[0], k) &&
        may_be_nonzero(search, node->arguments[1], (size_t)pattern->column[k]);
}

/* Flags what the host knows, and leaves in the list the nodes that it does not. */
static void flag_known(const SupportSearch *search, ExprList *nodes) {
  const Graph *graph = search->graph;
  Expr *known = allocate(nodes->count, sizeof *known);
  size_t count = 0, others = 0;
  for (size_t i = 0; i < nodes->count; i++) {
    Expr e = nodes->items[i];
    search->flags[e] = allocate(expr_size(graph, e), sizeof(bool));
    if (node_is_on_host(graph->nodes[e]))
      known[count++] = e;
    else
      nodes->items[others++] = e;
  }
  nodes->count = others;
  double **values = allocate(count, sizeof *values);
  expr_evaluate_all(graph, known, count, &(Bindings){0}, values);
  for (size_t i = 0; i < count; i++) {
    for (size_t k = 0; k < expr_size(graph, known[i]); k++)
      search->flags[known[i]][k] = values[i][k] != 0;
    release(values[i]);
  }
  release(values);
  release(known);
}

bool *expr_support(const Graph *graph, const Expr *sources, size_t count, size_t length) {
  SupportSearch search = {graph, allocate(graph->count, sizeof(bool *)),
                          allocate(length, sizeof(bool))};
  ExprList nodes = expr_reachable(graph, sources, count, LEVEL_INSTANCE);
  flag_known(&search, &nodes);
  for (bool grew = true, first = true; grew; first = false) {
    for (size_t i = 0; i < nodes.count; i++)
      if (first || expr_level(graph, nodes.items[i]) == LEVEL_DYNAMIC)
        flag_node(&search, nodes.items[i]);
    grew = false;
    for (size_t k = 0; k < count; k++)
      for (size_t i = 0; sources[k] && i < length; i++)
        if (!search.reached[i] && may_be_nonzero(&search, sources[k], i))
          search.reached[i] = grew = true;
  }
  for (size_t e = 0; e < graph->count; e++) release(search.flags[e]);
  release(search.flags);
  release(nodes.items);
  return search.reached;
}
