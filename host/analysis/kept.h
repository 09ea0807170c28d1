/* The outputs of a few instances, which a study that stores none keeps for its plots. */
#pragma once
#include "analysis/analysis.h"
#include "evaluate/gathering.h"

/* How many to keep. */
size_t kept_room(const Problem *problem);

/* `instances` rise, and must outlive the tally. They may go on past the study's last. */
const Tally *kept_tally(const Problem *problem, const uint64_t *instances, size_t count,
                        Arena *arena);

/* A copy, for a study with this many instances. */
KeptInstances kept_instances(const Tally *tally, const void *sums, uint64_t instances,
                             Arena *arena);

/* The place of the first that is not before `instance`. */
size_t kept_place(const KeptInstances *kept, uint64_t instance);
