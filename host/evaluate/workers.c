#include "evaluate/workers.h"

#include "base/context.h"
#include "base/os.h"
#include "store/chunks.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>

static const double CPU_TASK_BYTES = 8e6, GPU_TASK_BYTES = 128e6;
static const double ALL_TASK_BYTES = 512e6; /* of one device's threads */
enum { LEAST_THREADS = 2 };

typedef struct {
  Workers *workers;
  Engine *engine;
  Thread *threads;
  size_t thread_count;
  bool is_cpu;
  double task_bytes;       /* the most that a thread may hold */
  pthread_mutex_t next_up; /* held while a thread waits to take a task, and takes it */
  /* Guarded by the workers' lock: */
  pthread_cond_t solved;
  TaskRequest request;
  size_t unsolved_tasks;
  uint64_t unsolved;   /* the instances in those */
  double seconds_each; /* of an instance in the latest task; infinite before the first */
} DeviceThreads;

struct Workers {
  const Layout *layout;
  Gathering *gathering;
  TaskSource source;
  DeviceThreads *devices; /* [device] */
  size_t device_count;
  pthread_mutex_t lock;
  pthread_cond_t finished;
  size_t running;
};

/* One thread's memory, and the task in it. */
typedef struct {
  DeviceThreads *device;
  Chunks chunks;
  Rows rows;
  size_t capacity, count; /* instances */
  Task task;
} Workspace;

/* A slow device takes its next task only when it is free, or it would keep work from the others. */
static bool has_room(const DeviceThreads *device) {
  const double one_ahead_seconds = 2, many_ahead_seconds = 0.25;
  if (!device->unsolved) return true;
  double seconds = (double)device->unsolved * device->seconds_each;
  return seconds < (device->unsolved_tasks == 1 ? one_ahead_seconds : many_ahead_seconds);
}

/* A task is one part on a card, so that its rows are still in the cache for the next step. */
static uint64_t largest_task(const DeviceThreads *device) {
  double fitting = device->task_bytes / manifest_instance_bytes(device->workers->layout->manifest);
  if (device->is_cpu) return (uint64_t)fitting;
  double wanted = fmax((double)engine_batch_size(device->engine), (double)device->request.least);
  return (uint64_t)fmin(wanted, fitting);
}

/* Returns its instances. */
static size_t take_task(DeviceThreads *device, Task *task) {
  Workers *workers = device->workers;
  pthread_mutex_lock(&device->next_up);
  pthread_mutex_lock(&workers->lock);
  while (!has_room(device)) pthread_cond_wait(&device->solved, &workers->lock);
  TaskRequest request = device->request;
  request.most = largest_task(device);
  pthread_mutex_unlock(&workers->lock);

  *task = workers->source.take(workers->source.schedule, request);
  size_t count =
      manifest_instances_in(workers->layout->manifest, task->first_chunk, task->end_chunk);
  pthread_mutex_lock(&workers->lock);
  device->unsolved_tasks++;
  device->unsolved += count;
  pthread_mutex_unlock(&workers->lock);
  pthread_mutex_unlock(&device->next_up);
  return count;
}

static void make_room(DeviceThreads *device, size_t count) {
  pthread_mutex_lock(&device->workers->lock);
  device->unsolved_tasks--;
  device->unsolved -= count;
  pthread_cond_signal(&device->solved);
  pthread_mutex_unlock(&device->workers->lock);
}

static void learn_pace(DeviceThreads *device, size_t count, double seconds) {
  pthread_mutex_lock(&device->workers->lock);
  /* Batches grow by steps, since the instances so far may have been the cheap ones. */
  device->request.rate = (double)count / fmax(seconds, 1.0 / 8);
  device->seconds_each = seconds / (double)count;
  pthread_mutex_unlock(&device->workers->lock);
}

static bool load_task(void *data, Error *error) {
  (void)error;
  Workspace *space = data;
  const Manifest *manifest = space->chunks.layout->manifest;
  Task task = space->task;
  if (space->count > space->capacity) {
    rows_free(&space->rows);
    space->rows = rows_allocate(manifest, space->count, true);
    space->capacity = space->count;
  }
  design_values(&manifest->design, task.first_chunk * manifest->chunk_length, space->count,
                space->rows.values);
  return true;
}

static bool solve_task(void *data, Error *error) {
  Workspace *space = data;
  const Manifest *manifest = space->chunks.layout->manifest;
  size_t held = space->task.held;
  Rows stored = space->rows;
  stored.values = NULL;
  if (held && manifest->store &&
      chunks_read(&space->chunks, space->task.first_chunk, stored) != held)
    held = 0;
  Batch batch = rows_as_batch(rows_after(manifest, space->rows, held), space->count - held);
  double seconds = 0;
  if (!may_go_on(error) || !engine_solve_timed(space->device->engine, &batch, &seconds, error))
    return false;
  learn_pace(space->device, batch.count, seconds);
  return true;
}

static bool store_task(void *data, Error *error) {
  Workspace *space = data;
  const Manifest *manifest = space->chunks.layout->manifest;
  Task task = space->task;
  if (manifest->store &&
      !chunks_write(&space->chunks, task.first_chunk, space->rows, space->count, error))
    return false;
  /* Without a store, it is the sums that hold the task's first instances. */
  size_t summed = manifest->store ? 0 : task.held;
  Batch rest = rows_as_batch(rows_after(manifest, space->rows, summed), space->count - summed);
  gathering_add(space->device->workers->gathering,
                task.first_chunk * manifest->chunk_length + summed, &rest);
  return true;
}

static bool take_and_solve(DeviceThreads *device, Workspace *space, Error *error) {
  space->count = take_task(device, &space->task);
  bool ok = space->count && attempt(load_task, space, error) && attempt(solve_task, space, error);
  make_room(device, space->count);
  return ok;
}

static bool work(void *argument, Error *error) {
  DeviceThreads *device = argument;
  Workers *workers = device->workers;
  TaskSource source = workers->source;
  Workspace space = {.device = device, .chunks.layout = workers->layout};
  while (take_and_solve(device, &space, error) && attempt(store_task, &space, error))
    source.done(source.schedule, space.task);
  if (error->kind) source.fail(source.schedule, error);
  chunks_close(&space.chunks);
  rows_free(&space.rows);

  pthread_mutex_lock(&workers->lock);
  workers->running--;
  pthread_cond_signal(&workers->finished);
  pthread_mutex_unlock(&workers->lock);
  return true;
}

static void start_threads(DeviceThreads *device) {
  Workers *workers = device->workers;
  size_t wanted = device->thread_count;
  Error error;
  pthread_mutex_init(&device->next_up, NULL);
  pthread_cond_init(&device->solved, NULL);
  pthread_mutex_lock(&workers->lock);
  device->thread_count = 0;
  while (device->thread_count < wanted &&
         thread_start(&device->threads[device->thread_count], work, device, &error))
    device->thread_count++;
  workers->running += device->thread_count;
  pthread_mutex_unlock(&workers->lock);
  if (device->thread_count == 0) workers->source.fail(workers->source.schedule, &error);
}

/* As many threads as the engine can use, and as memory allows. */
static void plan_threads(DeviceThreads *device) {
  const Manifest *manifest = device->workers->layout->manifest;
  double each = manifest_instance_bytes(manifest), chunk = (double)manifest->chunk_length;
  device->task_bytes = device->is_cpu ? CPU_TASK_BYTES : GPU_TASK_BYTES;
  double bytes = each * (fmax((double)largest_task(device), chunk) + chunk);
  double threads = fmin((double)engine_thread_count(device->engine),
                        fmax(LEAST_THREADS, floor(ALL_TASK_BYTES / bytes)));
  device->task_bytes = fmin(device->task_bytes, ALL_TASK_BYTES / threads);
  device->thread_count = (size_t)threads;
  device->threads = allocate(device->thread_count, sizeof *device->threads);
}

Workers *workers_start(const Pool *pool, const Layout *layout, Gathering *gathering,
                       TaskSource source) {
  Workers *workers = allocate(1, sizeof *workers);
  *workers = (Workers){.layout = layout,
                       .gathering = gathering,
                       .source = source,
                       .devices = allocate(pool->devices.count, sizeof *workers->devices),
                       .device_count = pool->devices.count};
  for (size_t i = 0; i < workers->device_count; i++) {
    workers->devices[i] = (DeviceThreads){.workers = workers,
                                          .engine = pool_engine(pool, i, 0),
                                          .is_cpu = pool->devices.items[i].kind == DEVICE_CPU,
                                          .request = {.device = i, .least = pool->members[i].fill},
                                          .seconds_each = INFINITY};
    plan_threads(&workers->devices[i]);
  }
  pthread_mutex_init(&workers->lock, NULL);
  pthread_cond_init(&workers->finished, NULL);
  for (size_t i = 0; i < workers->device_count; i++) start_threads(&workers->devices[i]);
  return workers;
}

bool workers_wait(Workers *workers, double seconds) {
  pthread_mutex_lock(&workers->lock);
  if (workers->running) os_wait(&workers->finished, &workers->lock, seconds);
  bool finished = workers->running == 0;
  pthread_mutex_unlock(&workers->lock);
  return finished;
}

void workers_join(Workers *workers) {
  for (size_t i = 0; i < workers->device_count; i++) {
    DeviceThreads *device = &workers->devices[i];
    for (size_t thread = 0; thread < device->thread_count; thread++)
      thread_join(&device->threads[thread], NULL);
    pthread_mutex_destroy(&device->next_up);
    pthread_cond_destroy(&device->solved);
    release(device->threads);
  }
  pthread_cond_destroy(&workers->finished);
  pthread_mutex_destroy(&workers->lock);
  release(workers->devices);
  release(workers);
}
