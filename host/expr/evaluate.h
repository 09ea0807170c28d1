/* Evaluates expressions on the host: shared tables, checks of laws, and the tests' reference. */
#pragma once
#include "expr/graph.h"

/* The leaves' values. Only those that an expression uses need be set. */
typedef struct {
  const double *parameters, *held, *state;
  double time, step;
  double (*symbol)(void *context, int32_t id);
  void *context;
  bool single; /* round every value that a device would hold to single precision */
} Bindings;

/* Where a leaf's values are; NULL for a number, a symbol, or what is not set. */
const double *bound_leaf(const Bindings *bindings, Node node);

/* Sets values[i] to a new array of expr_size(roots[i]) numbers, or NULL for an absent root. */
void expr_evaluate_all(const Graph *graph, const Expr *roots, size_t count,
                       const Bindings *bindings, double **values);
/* Release it. */
double *expr_evaluate(const Graph *graph, Expr root, const Bindings *bindings);
/* The first element; 0 for an absent root. */
double expr_value(const Graph *graph, Expr root, const Bindings *bindings);
