/* Threads' turns at one device. Each thread queues its own part and waits for it. One at a time
 * speaks to the driver, since some drivers bear no more, and queueing comes before waiting, so that
 * the device has its next part before it ends the present one. */
#pragma once
#include "base/attempt.h"
#include "engine/engine.h"
#include "engine/solver.h"

typedef struct PipelineTurn PipelineTurn;

typedef struct {
  pthread_mutex_t driver; /* held for a turn */
  pthread_mutex_t lock;   /* guards the rest */
  bool is_taken;
  PipelineTurn *waiting, *in_flight; /* lists, the oldest first */
  DeviceTime time;
  double accounted_to; /* the end of `time`; NaN before the first part */
} Pipeline;

void pipeline_open(Pipeline *pipeline);
void pipeline_close(Pipeline *pipeline);

/* Solves the part, and adds the time that the device spent on it. It returns even without memory,
 * and the device has then let go of the part. */
bool pipeline_solve(Pipeline *pipeline, Solver *solver, PackedPart part, double *seconds,
                    Error *error);

/* Attempts the work while no part is in flight. */
bool pipeline_run_alone(Pipeline *pipeline, Work *work, void *data, Error *error);

DeviceTime pipeline_time(Pipeline *pipeline);
void pipeline_restart_clock(Pipeline *pipeline);
