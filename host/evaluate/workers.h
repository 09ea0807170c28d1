/* The threads that take tasks, and sample, solve, store and sum them. Each device has about as many
 * as it has cores to serve it. They share its engine, and take turns only to queue their parts. */
#pragma once
#include "evaluate/pool.h"
#include "evaluate/schedule.h"

typedef struct Workers Workers;

/* Failures go to the source. */
Workers *workers_start(const Pool *pool, const Layout *layout, Gathering *gathering,
                       TaskSource source);

/* Waits at most `seconds` for the last task to be stored; true once it is. */
bool workers_wait(Workers *workers, double seconds);

/* Waits, and frees the workers. */
void workers_join(Workers *workers);
