/* Prints the statements that compute scalars, and single elements of vectors. */
#pragma once
#include "codegen/phases.h"
#include "expr/print.h"

/* A file of kernels/operators/, specialised for the spaces of its arguments and its target. */
typedef struct {
  const char *file, *defines;
  Space spaces[MAX_ARGUMENTS + 1];
} Operator;

typedef struct {
  Operator *items;
  size_t count;
} Operators;

typedef struct {
  Storage *storage;
  const Graph *graph;
  Operators *operators;
  Phases phases;
  bool reads_parameters; /* from their buffer, not from the record */
  int *names;            /* by node; numbered afresh, so that they do not follow any value */
  Text *out;
  int indent, phase;
  /* By node, the block in which it is a variable. Blocks count up, and those that are open are: */
  int *blocks;
  int scalar_block, loop_block, block_count;
  double flops;
} Printer;

void print_line(Printer *printer, const char *format, ...) PRINTF_LIKE(2);

/* The place of a value that is given or stored. */
StoragePlace place_of(Printer *printer, Expr e);
/* A value that has been printed or is in memory; of a vector, its element i. */
Operand operand_of(Printer *printer, Expr e);

/* Prints the scalars that the roots need, or within a loop over i the elements too. */
void print_values(Printer *printer, const Expr *roots, size_t count, bool elements);

/* The number by which the generated source knows an operator with this node's arguments. */
size_t operator_for(Printer *printer, const char *file, Expr e);
