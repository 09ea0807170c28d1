#pragma once
#include "evaluate/pool.h"
#include "store/manifest.h"

/* The manifest of a run on these devices. The provenance gives the study, the request, the notes
 * and the noise; `shards` is 0 for a whole run. */
Manifest *describe_run(Provenance provenance, const Pool *pool, uint64_t shards, Error *error);

/* The same before a resolution is chosen: enough to tell whether it is another's study. */
Manifest *describe_unresolved(Provenance provenance, Error *error);

/* Provenance.accuracy, as far as the study itself gives it. */
json_t *describe_goal(const Study *study);
