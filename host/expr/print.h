/* Elementwise operations as OpenCL C. */
#pragma once
#include "base/text.h"
#include "expr/graph.h"

/* A name or a short expression that stands for a value in the source. */
typedef struct {
  char text[96];
} Operand;

void print_operation(Text *out, const Graph *graph, Node node, const Operand operands[]);

/* Whether the operation is printed without its second argument, as a small power is. */
bool absorbs_exponent(const Graph *graph, Node node);
