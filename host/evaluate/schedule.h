/* Hands out the chunks that are still to be solved, to whichever device is free. Thread-safe. */
#pragma once
#include "evaluate/recall.h"

/* What a device would like next. */
typedef struct {
  size_t device;        /* its place in the pool */
  uint64_t least, most; /* instances: to keep it busy, and to fit its memory */
  double rate;          /* instances a second; 0 until it is known */
} TaskRequest;

/* Neighbouring chunks, to be solved as one batch. */
typedef struct {
  uint64_t first_chunk, end_chunk; /* equal if there is no more work */
  uint64_t held;                   /* instances at the start that are stored already */
  size_t device;
} Task;

/* The workers' side of a schedule, which may be in another process. */
typedef struct {
  Task (*take)(void *schedule, TaskRequest request);
  void (*done)(void *schedule, Task task);
  void (*fail)(void *schedule, const Error *error); /* no more tasks are then given out */
  void *schedule;
} TaskSource;

typedef struct {
  uint64_t total, reused, solved; /* instances of this run's chunks */
  uint64_t damaged;               /* instances that had been stored, and are solved again */
  uint64_t stored_end;            /* all of this run's chunks before this one are stored */
  double seconds_left;            /* NaN while it is not known */
} ScheduleCounts;

typedef struct Schedule Schedule;

/* Takes over recalled->held. `devices` counts those of all ranks. */
Schedule *schedule_create(const Results *results, const Recalled *recalled, size_t devices);
void schedule_free(Schedule *schedule);

TaskSource schedule_source(Schedule *schedule);
ScheduleCounts schedule_counts(Schedule *schedule);

/* [device]: the instances that each has solved. */
const uint64_t *schedule_shares(const Schedule *schedule);

/* False, with the first failure, if there was one. */
bool schedule_succeeded(Schedule *schedule, Error *error);
