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

/* In the text of a task, BLANK and a number k stand for `numbers[k]`. */
enum { BLANK = '@' };
typedef struct {
  int32_t *numbers;
  size_t count;
} Blanks;

typedef struct {
  Storage *storage;
  const Graph *graph;
  Operators *operators;
  Phases phases;
  bool reads_parameters; /* from their buffer, not from the record */
  bool reads_copies;
  const char *sync; /* the barrier that orders all that the routine writes */
  int *names;       /* by node; numbered afresh, so that they do not follow any value */
  Text *out;
  int indent, phase;
  /* By node, the block in which it is a variable. Blocks count up, and those that are open are: */
  int *blocks;
  int scalar_block, loop_block, block_count;
  double flops;
  Blanks *blanks;        /* while a task is printed */
  const uint64_t *forms; /* by node, if the routine is cut into tasks */
} Printer;

void print_line(Printer *printer, const char *format, ...) PRINTF_LIKE(2);

/* A number in which like tasks may differ, such as an offset: its digits, or a blank. */
Operand number_in_source(Printer *printer, ptrdiff_t number);
Operand offset_in_source(Printer *printer, size_t offset);
/* "kept + 12" and the like. */
Operand pointer_to(Printer *printer, StoragePlace place);

bool is_in_memory(const Printer *printer, Expr e);
/* In a task, the arguments of a sum or product come in the order of their forms. */
Node node_as_printed(const Printer *printer, Expr e);
/* The place of a value that is given or stored. */
StoragePlace place_of(Printer *printer, Expr e);
/* A value that has been printed or is in memory; of a vector, its element i. */
Operand operand_of(Printer *printer, Expr e);

/* Prints the statement for one node, whose arguments are printed or in memory. */
void print_value(Printer *printer, Expr e);
/* Prints the scalars that the roots need, or within a loop over i the elements too. */
void print_values(Printer *printer, const Expr *roots, size_t count, bool elements);

/* The number by which the generated source knows an operator with this node's arguments. */
size_t operator_for(Printer *printer, const char *file, Expr e);
