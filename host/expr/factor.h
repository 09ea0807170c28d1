/* Splits a vector into scalars times vectors that change less often, so that instances can share
 * a matrix, or at least keep it for their whole run. */
#pragma once
#include "expr/graph.h"

enum { MAX_TERMS = 3 };

typedef struct {
  Expr scalar, vector;
} ScaledVector;

typedef struct {
  ScaledVector items[MAX_TERMS];
  size_t count;
} Factorisation;

/* A sum of terms equal to `e`, whose vectors have the lowest level that it can find. At worst the
 * one term 1 * e. Conditions are never rearranged, so no branch changes. */
Factorisation expr_factor(Graph *graph, Expr e);
