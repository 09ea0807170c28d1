/* The last resort against a script that is held where no hook can reach it, such as in reading a
 * pipe. It does nothing unless the client offers to end its process. */
#pragma once
#include "base/context.h"

typedef struct {
  bool started;
  double deadline;
  Error overdue;
  Thread thread;
  pthread_mutex_t lock;
  pthread_cond_t stopping;
  bool stopped; /* under the lock */
} Watchdog;

/* Ends the process with `overdue`, unless stopped by shortly after the deadline (wall_seconds). */
bool watchdog_start(Watchdog *watchdog, double deadline, const Error *overdue, Error *error);
void watchdog_stop(Watchdog *watchdog);
