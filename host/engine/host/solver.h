/* Solves a few instances on the host, in double, with no kernel to compile. The results are the
 * same whatever the devices, threads and ranks. */
#pragma once
#include "problem/batch.h"

typedef struct HostSolver HostSolver;

/* Builds the system, and adds no notes. The problem must outlive the solver. Solvers may run on
 * different threads, one thread each. */
HostSolver *host_solver_open(const Problem *problem, Error *error);
void host_solver_close(HostSolver *solver);

/* Fills the batch as engine_solve does, and allocates nothing. Each instance in turn may do an
 * equal share of what is left of `most_work`, and ends with STATUS_MAX_STEPS if that is too little.
 * Fails only if it is interrupted. */
bool host_solve(HostSolver *solver, SolverSettings settings, Batch *batch, double most_work,
                Error *error);

/* Errors that a correct device may make, for the host to make on purpose. Zeroed, it holds none. */
typedef struct {
  int bits; /* to which the state and the results of operations are rounded */
  double
      residue;   /* added to the state that outputs are read from, as a share of its largest size */
  uint64_t seed; /* of how the residue is spread */
} Blur;

/* For the instances that are solved from now on. */
void host_solver_blur(HostSolver *solver, Blur blur);

/* Work is counted from a model of the costs, never read from a clock; 1e9 takes about a second.
 * This is all so far, the opening included. */
double host_solver_work(const HostSolver *solver);
/* Of one evaluation of the rates, for one instance. */
double host_solver_rate_work(const HostSolver *solver);
