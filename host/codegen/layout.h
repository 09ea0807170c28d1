/* Stores each matrix in the form that its operator on the target reads. */
#pragma once
#include "codegen/target.h"
#include "expr/graph.h"

typedef enum {
  LAYOUT_PANELS,
  LAYOUT_SLICES,
  LAYOUT_PAIRS,
  LAYOUT_WIDE_PANELS,
  LAYOUT_WIDE_PAIRS,
  LAYOUT_LITERAL_ROWS,
  LAYOUT_LITERAL_PAIRS,
  LAYOUT_COLUMNS,
  LAYOUT_ROUNDS,
  LAYOUT_CONVOLUTION,
  LAYOUT_TEAM_CONVOLUTION,
  LAYOUT_DENSE, /* for BLAS: blocks of rows, each column by column over the columns that it uses */
} LayoutKind;

/* The structure of LAYOUT_DENSE has these numbers for each block. */
enum { BLOCK_ROW, BLOCK_ROWS, BLOCK_COLUMN, BLOCK_COLUMNS, BLOCK_OFFSET, BLOCK_NUMBERS };

/* After `lay_out_matrices`, the data of each matrix operation that runs on the device. */
typedef struct {
  LayoutKind kind;
  size_t rows, columns;
  const int32_t *structure; /* as the file in kernels/operators/ describes */
  size_t structure_size;
  size_t stored; /* entries, with padding */
  double flops;
  const char *defines; /* sizes that the operator must know when it is compiled */
} MatrixLayout;

void lay_out_matrices(Graph *graph, Expr *roots, size_t count, const Target *target);

static inline bool op_is_matrix(Op op) { return op >= OP_PRODUCT; }
/* Whether an operator writes the whole result to memory, outside the loops over elements. */
static inline bool op_fills_array(Op op) { return op == OP_MONOTONE || op_is_matrix(op); }
/* A matrix that is written into the source is not passed to its operator. */
static inline size_t first_passed_argument(Node node) {
  const MatrixLayout *layout = op_is_matrix(node.op) ? node.data : NULL;
  return layout && (layout->kind == LAYOUT_LITERAL_ROWS || layout->kind == LAYOUT_LITERAL_PAIRS);
}
