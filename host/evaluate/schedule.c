#include "evaluate/schedule.h"

#include "base/clock.h"
#include "base/context.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>

struct Schedule {
  const Manifest *manifest;
  uint64_t first_chunk, end_chunk;
  size_t devices;

  pthread_mutex_t lock;
  uint32_t *held;   /* [chunk - first_chunk]: instances stored */
  uint64_t *shares; /* [device] */
  uint64_t next;    /* the chunks before it are stored or given out */
  uint64_t given;   /* instances */
  ScheduleCounts counts;
  /* The pace is measured from the end of the first batch, which had to wait for the compiler. */
  double first_done_at, last_done_at;
  uint64_t first_solved;
  Error failure;
};

static uint32_t *held_in(const Schedule *schedule, uint64_t chunk) {
  return &schedule->held[chunk - schedule->first_chunk];
}

static uint64_t skip_stored(const Schedule *schedule, uint64_t chunk) {
  while (chunk < schedule->end_chunk &&
         *held_in(schedule, chunk) == manifest_instances_in(schedule->manifest, chunk, chunk + 1))
    chunk++;
  return chunk;
}

Schedule *schedule_create(const Results *results, const Recalled *recalled, size_t devices) {
  uint64_t first = results->first_chunk, end = results->end_chunk;
  Schedule *schedule = allocate(1, sizeof *schedule);
  *schedule = (Schedule){.manifest = results->manifest,
                         .first_chunk = first,
                         .end_chunk = end,
                         .devices = devices,
                         .held = recalled->held,
                         .shares = allocate(devices, sizeof *schedule->shares),
                         .next = first,
                         .counts.total = manifest_instances_in(results->manifest, first, end),
                         .counts.reused = recalled->count,
                         .counts.damaged = recalled->damaged};
  pthread_mutex_init(&schedule->lock, NULL);
  schedule->counts.stored_end = skip_stored(schedule, first);
  return schedule;
}

void schedule_free(Schedule *schedule) {
  pthread_mutex_destroy(&schedule->lock);
  release(schedule->held);
  release(schedule->shares);
  release(schedule);
}

static double seconds_left(const Schedule *schedule) {
  const ScheduleCounts *counts = &schedule->counts;
  if (counts->solved == schedule->first_solved) return NAN;
  double each = (schedule->last_done_at - schedule->first_done_at) /
                (double)(counts->solved - schedule->first_solved);
  double left = each * (double)(counts->total - counts->reused - counts->solved);
  return fmax(0, left - (wall_seconds() - schedule->last_done_at));
}

/* A batch lasts about a second: that is the work that an interruption loses. Near the end batches
 * shrink, so that devices of any speed finish together. */
static double batch_size(const Schedule *schedule, TaskRequest request) {
  const ScheduleCounts *counts = &schedule->counts;
  double size = request.rate, least = (double)request.least;
  if (schedule->devices > 1) {
    double devices = (double)schedule->devices, left = seconds_left(schedule);
    double unsolved = (double)(counts->total - counts->reused);
    size = fmin(size, isnan(left) ? (unsolved - (double)schedule->given) / (4 * devices)
                                  : request.rate * left / 4);
    least = fmin(least, unsolved / devices);
  }
  return fmin(fmax(size, least), (double)request.most);
}

static uint64_t unsolved_in(const Schedule *schedule, Task task) {
  return manifest_instances_in(schedule->manifest, task.first_chunk, task.end_chunk) - task.held;
}

static Task take(void *context, TaskRequest request) {
  Schedule *schedule = context;
  pthread_mutex_lock(&schedule->lock);
  uint64_t first = skip_stored(schedule, schedule->next);
  Task task = {first, first, 0, request.device};
  if (first < schedule->end_chunk && !schedule->failure.kind) {
    uint64_t chunks = (uint64_t)batch_size(schedule, request) / schedule->manifest->chunk_length;
    task = (Task){first, first + 1, *held_in(schedule, first), request.device};
    while (task.end_chunk < schedule->end_chunk && task.end_chunk - first < chunks &&
           *held_in(schedule, task.end_chunk) == 0)
      task.end_chunk++;
  }
  schedule->next = task.end_chunk;
  schedule->given += unsolved_in(schedule, task);
  pthread_mutex_unlock(&schedule->lock);
  return task;
}

static void done(void *context, Task task) {
  Schedule *schedule = context;
  ScheduleCounts *counts = &schedule->counts;
  pthread_mutex_lock(&schedule->lock);
  for (uint64_t chunk = task.first_chunk; chunk < task.end_chunk; chunk++)
    *held_in(schedule, chunk) =
        (uint32_t)manifest_instances_in(schedule->manifest, chunk, chunk + 1);
  counts->stored_end = skip_stored(schedule, counts->stored_end);
  counts->solved += unsolved_in(schedule, task);
  schedule->shares[task.device] += unsolved_in(schedule, task);
  schedule->last_done_at = wall_seconds();
  if (!schedule->first_solved) {
    schedule->first_solved = counts->solved;
    schedule->first_done_at = schedule->last_done_at;
  }
  pthread_mutex_unlock(&schedule->lock);
}

static void fail(void *context, const Error *error) {
  Schedule *schedule = context;
  pthread_mutex_lock(&schedule->lock);
  if (!schedule->failure.kind) schedule->failure = *error;
  pthread_mutex_unlock(&schedule->lock);
}

TaskSource schedule_source(Schedule *schedule) { return (TaskSource){take, done, fail, schedule}; }

ScheduleCounts schedule_counts(Schedule *schedule) {
  pthread_mutex_lock(&schedule->lock);
  ScheduleCounts counts = schedule->counts;
  counts.seconds_left = seconds_left(schedule);
  pthread_mutex_unlock(&schedule->lock);
  return counts;
}

const uint64_t *schedule_shares(const Schedule *schedule) { return schedule->shares; }

bool schedule_succeeded(Schedule *schedule, Error *error) {
  pthread_mutex_lock(&schedule->lock);
  bool ok = !schedule->failure.kind;
  if (!ok) *error = schedule->failure;
  pthread_mutex_unlock(&schedule->lock);
  return ok;
}
