/* The lists of rows that kernels/operators/convolution.cl reads. */
#pragma once
#include "codegen/layout.h"
#include "expr/convolution.h"

/* A row's entries. */
enum { LIKE_PAIRS, UNLIKE_PAIRS, PARTNERS, PAIR_SUM, ROW_ENTRY };

const MatrixLayout *convolution_layout(const Convolution *shape, Arena *arena);
