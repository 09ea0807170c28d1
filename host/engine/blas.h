/* The time loop on the host: of the blas strategy, and of convolutions that are spread over teams.
 */
#pragma once
#include "engine/solver.h"

bool blas_advance(Solver *solver, Error *error);
