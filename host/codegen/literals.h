/* Small shared matrices as text in the source, for a target whose routines are unrolled. Read from
 * a buffer, each entry would cost a card a load as well as its multiply-add. */
#pragma once
#include "codegen/layout.h"

/* NULL unless the node is a product or a sum over pairs that suits this. */
const MatrixLayout *literal_layout(Graph *graph, Node node, const Target *target);
