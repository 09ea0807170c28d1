/* The solver's own error, which tells an output that varies from one that only seems to. */
#pragma once
#include "evaluate/pool.h"
#include "sampling/design.h"

enum { MOST_PROBES = 8 };

/* The few instances on which the error is measured. They must not depend on the number of samples,
 * since an extended study is to agree with one that was that long from the start. */
typedef struct {
  uint64_t instances[MOST_PROBES];
  size_t count;
} ProbeInstances;

/* The first instance of each of the first groups; even beyond its end, if the design extends. */
ProbeInstances probe_each_group(const Design *design);

/* Solves the probes on the first device and again at another tolerance, and sets *noise to
 * [time][output] finite absolute errors; release it. Without probes, sets it to NULL. */
bool noise_measure(const Pool *pool, const Design *design, ProbeInstances probes, double **noise,
                   Error *error);
