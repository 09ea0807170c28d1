/* Visiting and rewriting expressions, without recursion: recorded loops make deep graphs. */
#pragma once
#include "expr/graph.h"

typedef struct {
  Expr *items; /* release it */
  size_t count;
} ExprList;

/* The nodes that the roots need, arguments first. Nodes below `lowest` are listed but not entered,
 * unless they lie inside a bisection. */
ExprList expr_reachable(const Graph *graph, const Expr *roots, size_t count, Level lowest);

/* The nodes to compute at each halving of a bisection, arguments first. */
ExprList bisection_body(const Graph *graph, Expr bisection);

/* Gets a node whose arguments are already rewritten; returns its replacement, or NO_EXPR to keep
 * it. `original` is its index in the source graph. */
typedef Expr Rewriter(void *context, Node node, Expr original);

/* Replaces each root by its rewritten copy in `target`, which may be the source. */
void expr_rewrite(const Graph *source, Graph *target, Expr *roots, size_t count, Rewriter *rewriter,
                  void *context);

bool expr_uses(const Graph *graph, Expr root, Op op);
