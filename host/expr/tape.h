/* Expressions prepared for many evaluations: lists of instructions over arrays that are allocated
 * once. Each level has its own lists, so a value is computed only as often as it changes. */
#pragma once
#include "expr/evaluate.h"
#include "expr/instruction.h"

typedef struct TapeNode TapeNode;

/* A zeroed Tape is empty. */
typedef struct {
  const Graph *graph;
  ArrayView *values; /* by node; a root's stay until its list is run again */
  TapeNode *nodes;
  double work; /* of preparing it so far */
  Arena arena;
} Tape;

/* Computes what all instances share. The instructions will read their leaves from `bindings`, which
 * must stay where it is, as must its arrays. The graph must not change from here on. */
void tape_open(Tape *tape, const Graph *graph, const Expr *roots, size_t count,
               const Bindings *bindings);
void tape_free(Tape *tape);

/* Computes the values of one level, from LEVEL_INSTANCE up, that some of the tape's roots need.
 * Below LEVEL_DYNAMIC it leaves out what an earlier list provides. Lists are made, and run, in
 * rising order of level. They belong to the tape. */
InstructionList tape_list(Tape *tape, const Expr *roots, size_t count, Level level);
