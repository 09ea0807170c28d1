/* Orders a routine's work into phases, with a barrier after each. Within a phase, all elementwise
 * work of one length is a single loop; a vector goes to memory only if another member reads it, or
 * if it is too costly to compute twice. */
#pragma once
#include "codegen/storage.h"
#include "expr/walk.h"

/* A function of the generated program. */
typedef struct {
  RoutineStore *stores;
  size_t store_count;
  Level level;       /* values of lower levels are given */
  bool split;        /* ends a launch at each dense product, so scalars cannot stay in registers */
  bool reads_copies; /* see Storage */
} Routine;

typedef struct {
  bool given;     /* from the host, an earlier routine or the integrator */
  int phase;      /* in which it is computed */
  int ready;      /* the first phase that can use it */
  int needed;     /* the last phase that uses it */
  int loop;       /* the phase of the one loop that uses it; -1 for none, -2 for several */
  bool stored;    /* has a place of its own within the routine */
  bool by_leader; /* a costly scalar, which the first member computes for its team */
  StoragePlace place;
} Slot;

typedef struct {
  ExprList nodes;
  Slot *slots; /* by node */
  int count;
} Phases;

bool is_given(Node node, Level level);
/* Whether the node reads other elements of this argument than its own. */
bool reads_from_memory(const Graph *graph, Node node, Expr argument);
static inline bool op_commutes(Op op) { return op == OP_ADD || op == OP_MULTIPLY; }
static inline bool op_is_reduction(Op op) { return op == OP_SUM || op == OP_LARGEST; }

/* The nodes that a routine computes or is given. */
ExprList routine_nodes(const Graph *graph, const Routine *routine);
Phases phases_plan(Storage *storage, const Routine *routine);
void phases_free(Phases *phases);
