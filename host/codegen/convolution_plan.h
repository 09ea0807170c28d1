/* How a team shares out a convolution, as kernels/operators/team_convolution.cl describes. */
#pragma once
#include "codegen/generator.h"
#include "codegen/layout.h"
#include "expr/convolution.h"

typedef struct {
  MatrixLayout layout; /* `stored` and `columns` are the padded lengths of the two operands */
  const int32_t *entries, *cells; /* what goes in each place of those, or -1 */
} ConvolutionPlan;

const ConvolutionPlan *convolution_plan(const Convolution *shape, const Target *target,
                                        Arena *arena);

/* The operation, on padded copies of its operands. */
Expr convolve_by_plan(Graph *graph, Node node, const ConvolutionPlan *plan);

/* Makes room for the results of a round of tasks, if the program has any. */
void define_partial_sums(Generator *generator);
