/* Volume that moves between the classes of one grid in proportion to their contents. */
#pragma once
#include "expr/graph.h"

/* Class j loses loss_j y_j, and class i gains the sum of entries_ij gain_j y_j.
 * The pattern is strictly upper triangular, with its entries in rising order of column. */
typedef struct {
  const Pattern *pattern;
  Expr entries, gain, loss;
} Transfer;

Transfer transfer_sum(Graph *graph, Transfer a, Transfer b);
