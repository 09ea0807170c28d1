/* The steps by which a run's devices come by their strategies. On the leader. */
#pragma once
#include "run/state.h"

/* Before the evaluator's first use, on a sample of the design. */
bool run_prepare_devices(Run *run, Error *error);

/* After a design's solving has failed: whether that was for wrong results, and it is to start again
 * by another strategy. Instances that an earlier run has stored are never given up for that. */
bool run_falls_back(Run *run, Error *error);
