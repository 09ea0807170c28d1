/* Faster loops for instructions that are run many times. They work on runs of neighbouring
 * elements, and take sums in another order, which is the same on every processor. */
#pragma once
#include "expr/instruction.h"

/* Changes the loop where that pays, and its work. Returns the work of looking for the runs. */
double instruction_use_runs(Instruction *self, Arena *arena);

/* Puts the entries of matrices in order of row, where they lie scattered and the order can be
 * restored less often than the product is taken. Returns the work of that. */
double expr_sort_entries(Graph *graph, Expr *roots, size_t count);
