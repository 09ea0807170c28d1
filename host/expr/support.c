#include "expr/support.h"

#include "expr/evaluate.h"
#include "expr/walk.h"

#include <stdlib.h>

typedef struct {
  const Graph *graph;
  bool **flags; /* by node and element: may be other than zero */
  bool *reached;
} Survey;

static bool may_be_nonzero(const Survey *survey, Expr e, size_t i) {
  return survey->flags[e][survey->graph->nodes[e].length ? i : 0];
}

static bool flag_element(const Survey *survey, const Node *node, size_t i) {
  Expr a = node->arguments[0], b = node->arguments[1], c = node->arguments[2];
  const int32_t *indices = node->data;
  switch (node->op) {
  case OP_STATE: return !node->length || survey->reached[i];
  case OP_NEGATE:
  case OP_ABS:
  case OP_SQRT:
  case OP_CBRT:
  case OP_DIVIDE: return may_be_nonzero(survey, a, i);
  case OP_MULTIPLY: return may_be_nonzero(survey, a, i) && may_be_nonzero(survey, b, i);
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_MIN:
  case OP_MAX: return may_be_nonzero(survey, a, i) || may_be_nonzero(survey, b, i);
  case OP_SELECT:
    if (!may_be_nonzero(survey, a, i)) return may_be_nonzero(survey, c, i);
    return may_be_nonzero(survey, b, i) ||
           (!node_is_on_host(survey->graph->nodes[a]) && may_be_nonzero(survey, c, i));
  case OP_GATHER: return indices[i] >= 0 && may_be_nonzero(survey, a, (size_t)indices[i]);
  default: return node->op != OP_PRODUCT;
  }
}

static void flag_node(const Survey *survey, Expr e) {
  const Node *node = &survey->graph->nodes[e];
  bool *flags = survey->flags[e];
  for (size_t i = 0, size = expr_size(survey->graph, e); i < size; i++)
    flags[i] = flag_element(survey, node, i);
  const Pattern *pattern = node->data;
  for (size_t k = 0; node->op == OP_PRODUCT && k < pattern->count; k++)
    flags[pattern->row[k]] |=
        may_be_nonzero(survey, node->arguments[0], k) &&
        may_be_nonzero(survey, node->arguments[1], (size_t)pattern->column[k]);
}

/* Flags what the host knows, and leaves in the list the nodes that it does not. */
static void flag_known(const Survey *survey, ExprList *nodes) {
  const Graph *graph = survey->graph;
  Expr *known = allocate(nodes->count, sizeof *known);
  size_t count = 0, others = 0;
  for (size_t i = 0; i < nodes->count; i++) {
    Expr e = nodes->items[i];
    survey->flags[e] = allocate(expr_size(graph, e), sizeof(bool));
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
      survey->flags[known[i]][k] = values[i][k] != 0;
    release(values[i]);
  }
  release(values);
  release(known);
}

bool *expr_support(const Graph *graph, const Expr *sources, size_t count, size_t length) {
  Survey survey = {graph, allocate(graph->count, sizeof(bool *)), allocate(length, sizeof(bool))};
  ExprList nodes = expr_reachable(graph, sources, count, LEVEL_INSTANCE);
  flag_known(&survey, &nodes);
  for (bool grew = true, first = true; grew; first = false) {
    for (size_t i = 0; i < nodes.count; i++)
      if (first || expr_level(graph, nodes.items[i]) == LEVEL_DYNAMIC)
        flag_node(&survey, nodes.items[i]);
    grew = false;
    for (size_t k = 0; k < count; k++)
      for (size_t i = 0; sources[k] && i < length; i++)
        if (!survey.reached[i] && may_be_nonzero(&survey, sources[k], i))
          survey.reached[i] = grew = true;
  }
  for (size_t e = 0; e < graph->count; e++) release(survey.flags[e]);
  release(survey.flags);
  release(nodes.items);
  return survey.reached;
}
