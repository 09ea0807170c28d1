/* The lists of rows that kernels/operators/convolution.cl reads. */
#pragma once
#include "codegen/layout.h"
#include "expr/convolution.h"

const MatrixLayout *convolution_layout(const Convolution *shape, Arena *arena);
