/* The leader's schedule, as the other ranks reach it. */
#pragma once
#include "evaluate/gathering.h"
#include "evaluate/pool.h"
#include "evaluate/schedule.h"

typedef struct {
  const Ranks *ranks;
  pthread_mutex_t lock; /* one of the rank's threads talks at a time */
} RemoteSchedule;

TaskSource remote_schedule_source(RemoteSchedule *remote);
/* Moves all that the gathering has to the leader's. */
void remote_schedule_hand_in(RemoteSchedule *remote, Gathering *gathering);
void remote_schedule_leave(RemoteSchedule *remote);

/* On the leader: answers the messages that are waiting. False once all other ranks have left. */
bool remote_schedule_serve(const Pool *pool, TaskSource source, Gathering *gathering,
                           size_t *departed);
