/* The processes that mpirun or srun started together. Rank 0, the leader, keeps the schedule and
 * does the talking. A process that was started alone is the leader of one rank, and never starts
 * MPI. */
#pragma once
#include "cli/schedule.h"

typedef struct {
  size_t rank, count;
  size_t on_host, count_on_host;
} RankPlace;

bool ranks_start(Error *error);
/* May be called again, or without ranks_start. */
void ranks_stop(void);
RankPlace ranks_place(void);

/* Every rank must call the next three, in the same order. */

/* True if all ranks passed `ok`; otherwise all get the error of the first that did not. */
bool ranks_agree(bool ok, Error *error);
/* Replaces each rank's text with the leader's. */
void ranks_broadcast(Text *text);
/* Replaces the leader's text with those of all ranks, one after the other. */
void ranks_gather(Text *text);

/* On the leader: answers the messages that are waiting. False once all other ranks have left. */
bool ranks_serve(TaskSource source);

/* On the leader: what the others said as they left, one after the other. */
const char *ranks_last_words(void);

/* On the others: the leader's schedule, and the last words to it. */
TaskSource ranks_source(void);
void ranks_leave(const char *words);
