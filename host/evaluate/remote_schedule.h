/* The leader's schedule, as the other ranks reach it. */
#pragma once
#include "evaluate/pool.h"
#include "evaluate/schedule.h"

typedef struct {
  const Ranks *ranks;
  pthread_mutex_t lock; /* one of the rank's threads talks at a time */
} RemoteSchedule;

TaskSource remote_schedule_source(RemoteSchedule *remote);
void remote_schedule_leave(RemoteSchedule *remote);

/* On the leader: answers the messages that are waiting. False once all other ranks have left. */
bool remote_schedule_serve(const Pool *pool, TaskSource source, size_t *departed);
