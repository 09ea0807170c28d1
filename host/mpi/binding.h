/* A rank has many threads: the host's, and on a CPU the driver's. Launchers suppose that it has
 * one. */
#pragma once
#include "evaluate/ranks.h"

/* Open MPI's mpirun binds each of one or two ranks to a single core. This undoes that, unless the
 * user has asked for a binding. Call it before any thread starts. */
void binding_undo_default(void);

/* What to say if a launcher has left this rank one core, and the ranks together use at most half of
 * their host; otherwise NULL. */
const char *binding_warning(const Ranks *ranks);
