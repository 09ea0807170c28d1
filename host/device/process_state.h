/* Drivers treat the process as their own. When PoCL starts, its LLVM takes over 15 signals, SIGINT
 * among them, and sets an alternate stack for them, and PoCL sets a variable for hwloc. Other
 * drivers may do the like when they first compile. This undoes it. */
#pragma once
#include "base/os.h"

#include <fenv.h>

typedef struct {
  OsSignals signals;
  fenv_t arithmetic;
  char *hwloc_entry; /* of the environment, as NAME=VALUE; NULL if there is none */
} ProcessState;

/* Also sets the default floating-point mode, which compilers expect. */
void process_save(ProcessState *state);

/* Until the state is restored. Threads that a driver starts meanwhile never take a signal that is
 * meant for the client. */
void process_block_signals(void);

/* On the same thread. A handler that the client has installed meanwhile stays. */
void process_restore(const ProcessState *state);

/* Apart, because only the start of a driver needs it, and that is under a lock. */
void process_save_environment(ProcessState *state);
void process_restore_environment(const ProcessState *state);
