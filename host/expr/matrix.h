/* Builds a sparse matrix whose entries are weighted elements of one vector. */
#pragma once
#include "expr/graph.h"

typedef struct {
  int32_t *row, *column, *source;
  double *weight;
  size_t count;
} MatrixDraft;

typedef struct {
  const Pattern *pattern;
  const int32_t *source;
  Expr weights;
} Matrix;

/* Zero weights are left out. */
void matrix_add(MatrixDraft *draft, size_t row, size_t column, size_t source, double weight);
/* Moves the draft's arrays into the graph. */
Matrix matrix_finish(Graph *graph, MatrixDraft *draft, size_t rows, size_t columns);

/* The matrix with entries weight * sources[source], times `vector`. Without `sources` the entries
 * are the weights. */
Expr matrix_times(Graph *graph, Matrix matrix, Expr sources, Expr vector);
