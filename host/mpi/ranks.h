/* The processes that mpirun or srun started together. Only the command links this, and so MPI. */
#pragma once
#include "evaluate/ranks.h"

/* A process that was started alone is the leader of one rank, and never starts MPI. A run that
 * does not get to `finish` must end its process with a failure, which makes mpirun end the rest. */
const Ranks *mpi_start(Error *error);

/* Whether other ranks may still be waiting for this one. */
bool mpi_is_unfinished(void);
