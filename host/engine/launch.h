/* Single launches of a solver's kernels, of which the time loops are made. */
#pragma once
#include "engine/solver.h"

/* Launches a kernel over the present part. After its buffers, it takes `count` numbers. */
bool solver_launch(Solver *solver, KernelName name, const int *numbers, size_t count, Error *error);
/* The same over its first teams. `places` is for the kernels of kernels/strategies/blas.cl. */
bool solver_launch_teams(Solver *solver, KernelName name, size_t teams, DeviceBuffer *places,
                         const int *numbers, size_t count, Error *error);
/* Clears the flag that teams raise while they have work left; and reads it back, waiting. */
bool solver_clear_flag(Solver *solver, Error *error);
bool solver_read_flag(Solver *solver, Error *error);
