/* Gives every device of a pool its strategy before the solving, on all ranks. Of devices that are
 * alike the first chooses, and each checks itself. */
#pragma once
#include "evaluate/pool.h"

/* On the leader. `stored` are the strategies of results that are to be continued. */
bool preparation_lead(Pool *pool, InstanceSample sample, const Precedent *stored, size_t count,
                      Error *error);

/* On the other ranks, after TAG_PREPARE. The leader learns of a failure, and tells it. */
void preparation_follow(const Pool *pool, Envelope order);
