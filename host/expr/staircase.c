#include "expr/staircase.h"

#include "expr/evaluate.h"
#include "expr/walk.h"

#include <math.h>
#include <stdlib.h>

enum { DEEPEST_TREE = 64, MOST_STAIRS = 1 << 20 };

typedef struct {
  Expr x;
  int count, depth; /* of the tree's leaves; a count of 0 where it is no such tree */
} Tree;

typedef struct {
  Graph *graph;
  Tree *trees; /* by original node */
  double *borders, *values;
  size_t border_count, value_count;
} StaircaseSearch;

static Expr copied_table(Graph *graph, const double *values, size_t count) {
  double *copy = arena_adopt(&graph->arena, duplicate(values, count, sizeof *values));
  return expr_table(graph, copy, count);
}

Expr expr_staircase(Graph *graph, Expr x, const double *borders, const double *values,
                    size_t count) {
  Expr below = expr_binary(graph, OP_LESS, x, copied_table(graph, borders, count));
  Expr reached = expr_select(graph, below, NO_EXPR, copied_table(graph, values, count));
  below = expr_binary(graph, OP_LESS, x, copied_table(graph, borders + 1, count));
  return expr_unary(graph, OP_SUM, expr_select(graph, below, reached, NO_EXPR));
}

static bool is_constant(const Graph *graph, Expr e) {
  Node node = expr_node(graph, e);
  return node.level == LEVEL_CONSTANT && !node.length && !node.trials;
}

/* A sum needs the whole team, so it must stay out of what each member evaluates alone. */
static bool may_choose(const Graph *graph, Expr x) {
  Node node = expr_node(graph, x);
  if (node.length || node.trials || node_is_on_host(node)) return false;
  bool scaled_time = node.op == OP_MULTIPLY && (graph->nodes[node.arguments[0]].op == OP_TIME ||
                                                graph->nodes[node.arguments[1]].op == OP_TIME);
  bool scaled_by_number = scaled_time && (is_constant(graph, node.arguments[0]) ||
                                          is_constant(graph, node.arguments[1]));
  return node.level <= LEVEL_HELD || node.op == OP_TIME || scaled_by_number;
}

static Tree tree_of(const StaircaseSearch *search, Expr e) {
  const Graph *graph = search->graph;
  Node node = expr_node(graph, e);
  if (is_constant(graph, e)) return (Tree){.count = 1};
  if (node.op != OP_SELECT) return (Tree){0};
  Node test = expr_node(graph, node.arguments[0]);
  Tree yes = search->trees[node.arguments[1]], no = search->trees[node.arguments[2]];
  Expr x = test.arguments[0];
  Tree tree = {x, yes.count + no.count, 1 + (yes.depth > no.depth ? yes.depth : no.depth)};
  bool fits = test.op == OP_LESS && may_choose(graph, x) && is_constant(graph, test.arguments[1]) &&
              yes.count && no.count && (!yes.x || yes.x == x) && (!no.x || no.x == x);
  return fits && tree.depth < DEEPEST_TREE && tree.count < MOST_STAIRS ? tree : (Tree){0};
}

/* NOLINTNEXTLINE(misc-no-recursion): to DEEPEST_TREE */
static void list_stairs(StaircaseSearch *search, Expr e, double low, double high) {
  const Graph *graph = search->graph;
  if (!search->trees[e].x) {
    APPEND(search->borders, search->border_count, high);
    APPEND(search->values, search->value_count, expr_value(graph, e, &(Bindings){0}));
    return;
  }
  Node node = expr_node(graph, e);
  double border = expr_value(graph, graph->nodes[node.arguments[0]].arguments[1], &(Bindings){0});
  border = fmin(fmax(border, low), high);
  list_stairs(search, node.arguments[1], low, border);
  list_stairs(search, node.arguments[2], border, high);
}

static Expr replace_tree(void *context, Node node, Expr original) {
  StaircaseSearch *search = context;
  Graph *graph = search->graph;
  search->trees[original] = tree_of(search, original);
  if (search->trees[original].count < FEWEST_STAIRS) return NO_EXPR;
  StaircaseSearch stairs = {.graph = graph, .trees = search->trees};
  APPEND(stairs.borders, stairs.border_count, -INFINITY);
  list_stairs(&stairs, original, -INFINITY, INFINITY);
  Expr x = graph->nodes[node.arguments[0]].arguments[0];
  Expr value = expr_staircase(graph, x, stairs.borders, stairs.values, stairs.value_count);
  release(stairs.borders);
  release(stairs.values);
  return value;
}

void expr_find_staircases(Graph *graph, Expr *roots, size_t count) {
  StaircaseSearch search = {.graph = graph, .trees = allocate(graph->count, sizeof(Tree))};
  expr_rewrite(graph, graph, roots, count, replace_tree, &search);
  release(search.trees);
}
