/* One round: each device of each rank solves its share of a batch, all at once. */
#pragma once
#include "evaluate/pool.h"

/* On the leader. The members' shares lie one after the other in the batch; sets seconds[member]. */
bool round_lead(const Pool *pool, size_t problem, Batch *batch, const size_t *shares,
                double *seconds, Error *error);

/* On another rank, for a message with TAG_SOLVE. Failures go to the leader. */
void round_follow(const Pool *pool, Envelope order);
