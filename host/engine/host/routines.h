/* A system's equations as routines that the host can run, and a count of their work. */
#pragma once
#include "engine/host/solver.h"
#include "expr/tape.h"
#include "model/lowering/equations.h"
#include "model/system/regrowth.h"
#include "problem/problem.h"

typedef enum {
  HOST_START,
  HOST_RATES,
  HOST_EVENTS,
  HOST_NEXT_EVENT,
  HOST_OUTPUTS,
  HOST_TRACKED,
  HOST_COURSE,
  HOST_REGROWTH,
  HOST_IMPLICIT, /* last, since what only it needs is computed only for stiff instances */
  HOST_ROUTINE_COUNT
} HostRoutineName;

typedef struct {
  System system;
  Expr course; /* of the laws within a step; may be absent */
  RegrowthList regrowth;
  bool *revived; /* by place in the state: see regrowth.h */
  Tape tape;
  Bindings bindings;
  double *parameters, *state, *held; /* what the routines read */
  InstructionList lists[HOST_ROUTINE_COUNT];
  InstructionList per_instance[2], per_event[2]; /* the second of each is for HOST_IMPLICIT */
  Blur blur;
  double work;
  Arena arena;
} HostRoutines;

/* Prepares `system`, which is built already. The routines must then stay where they are. */
void routines_prepare(HostRoutines *routines, const Problem *problem);
void routines_free(HostRoutines *routines);

void routines_run_list(HostRoutines *routines, InstructionList list);
void routines_run(HostRoutines *routines, HostRoutineName name, double time, double step);

/* The first element of one of the system's expressions, after its routine; 0 if it is absent. */
static inline double routines_value(const HostRoutines *routines, Expr e) {
  return e ? *routines->tape.values[e].items : 0;
}

/* Copies what a routine found for the variables. Held values are left out if `held` is NULL. */
void routines_collect(const HostRoutines *routines, HostRoutineName name, double *state,
                      double *held);
