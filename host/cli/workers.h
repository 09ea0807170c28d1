/* The threads that take tasks, and sample, solve and store them. Each device has several, which
 * take turns at its engine, so that the device need not wait for the host. */
#pragma once
#include "cli/schedule.h"
#include "cli/solvers.h"

typedef struct Workers Workers;

/* Failures go to the source. */
Workers *workers_start(const Solvers *solvers, const Layout *layout, TaskSource source);

/* Waits at most `seconds` for the last task to be stored; true once it is. */
bool workers_wait(Workers *workers, double seconds);

/* Waits, and frees the workers. Sets solved[device] to its instances. */
void workers_join(Workers *workers, uint64_t *solved);
