#include "evaluate/workers.h"

#include "base/clock.h"
#include "base/context.h"
#include "base/os.h"
#include "store/chunks.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>

enum { CPU_THREADS = 2, GPU_THREADS = 4 };
static const double CPU_TASK_BYTES = 8e6, GPU_TASK_BYTES = 128e6;

typedef struct {
  Workers *workers;
  Engine *engine;
  Thread threads[GPU_THREADS];
  size_t thread_count;
  pthread_mutex_t next_up; /* held from taking a task until the engine is free for it */
  pthread_mutex_t solving;
  /* Guarded by the workers' lock: */
  TaskRequest request;
  bool quick; /* whether its batches are short enough for one to be kept waiting */
} DeviceThreads;

struct Workers {
  const Layout *layout;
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

static void learn_pace(DeviceThreads *device, size_t count, double seconds) {
  pthread_mutex_lock(&device->workers->lock);
  /* Batches grow by steps, since the instances so far may have been the cheap ones. */
  device->request.rate = (double)count / fmax(seconds, 1.0 / 8);
  device->quick = seconds < 2;
  pthread_mutex_unlock(&device->workers->lock);
}

static bool load_task(void *data, Error *error) {
  (void)error;
  Workspace *space = data;
  const Manifest *manifest = space->chunks.layout->manifest;
  Task task = space->task;
  space->count = manifest_instances_in(manifest, task.first_chunk, task.end_chunk);
  if (space->count > space->capacity) {
    rows_free(&space->rows);
    space->rows = rows_allocate(manifest, space->count, true);
    space->capacity = space->count;
  }
  if (space->count)
    design_values(&manifest->design, task.first_chunk * manifest->chunk_length, space->count,
                  space->rows.values);
  return space->count > 0;
}

static bool solve_task(void *data, Error *error) {
  Workspace *space = data;
  const Manifest *manifest = space->chunks.layout->manifest;
  size_t held = space->task.held;
  Rows stored = space->rows;
  stored.values = NULL;
  if (held && chunks_read(&space->chunks, space->task.first_chunk, stored) != held) held = 0;
  Batch batch = rows_as_batch(rows_after(manifest, space->rows, held), space->count - held);
  double start = wall_seconds();
  if (!may_go_on(error) || !engine_solve(space->device->engine, &batch, error)) return false;
  learn_pace(space->device, batch.count, wall_seconds() - start);
  return true;
}

static bool store_task(void *data, Error *error) {
  Workspace *space = data;
  return chunks_write(&space->chunks, space->task.first_chunk, space->rows, space->count, error);
}

/* A slow device takes its next task only when it is free, or it would keep work from the others. */
static bool take_and_solve(DeviceThreads *device, Workspace *space, Error *error) {
  Workers *workers = device->workers;
  pthread_mutex_lock(&device->next_up);
  pthread_mutex_lock(&workers->lock);
  bool ahead = device->quick;
  pthread_mutex_unlock(&workers->lock);
  if (!ahead) pthread_mutex_lock(&device->solving);
  pthread_mutex_lock(&workers->lock);
  TaskRequest request = device->request;
  pthread_mutex_unlock(&workers->lock);

  space->task = workers->source.take(workers->source.schedule, request);
  bool ok = attempt(load_task, space, error);
  if (ahead) pthread_mutex_lock(&device->solving);
  pthread_mutex_unlock(&device->next_up);
  ok = ok && attempt(solve_task, space, error);
  pthread_mutex_unlock(&device->solving);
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

static void start_threads(DeviceThreads *device, size_t threads) {
  Workers *workers = device->workers;
  Error error;
  pthread_mutex_init(&device->next_up, NULL);
  pthread_mutex_init(&device->solving, NULL);
  pthread_mutex_lock(&workers->lock);
  while (device->thread_count < threads &&
         thread_start(&device->threads[device->thread_count], work, device, &error))
    device->thread_count++;
  workers->running += device->thread_count;
  pthread_mutex_unlock(&workers->lock);
  if (device->thread_count == 0) workers->source.fail(workers->source.schedule, &error);
}

Workers *workers_start(const Pool *pool, const Layout *layout, TaskSource source) {
  Workers *workers = allocate(1, sizeof *workers);
  *workers = (Workers){.layout = layout,
                       .source = source,
                       .devices = allocate(pool->devices.count, sizeof *workers->devices),
                       .device_count = pool->devices.count};
  pthread_mutex_init(&workers->lock, NULL);
  pthread_cond_init(&workers->finished, NULL);
  for (size_t i = 0; i < workers->device_count; i++) {
    bool is_cpu = pool->devices.items[i].kind == DEVICE_CPU;
    double most =
        (is_cpu ? CPU_TASK_BYTES : GPU_TASK_BYTES) / manifest_instance_bytes(layout->manifest);
    workers->devices[i] = (DeviceThreads){.workers = workers,
                                          .engine = pool_engine(pool, i, 0),
                                          .request = {i, pool->members[i].fill, (uint64_t)most, 0}};
    start_threads(&workers->devices[i], is_cpu ? CPU_THREADS : GPU_THREADS);
  }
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
    pthread_mutex_destroy(&device->solving);
  }
  pthread_cond_destroy(&workers->finished);
  pthread_mutex_destroy(&workers->lock);
  release(workers->devices);
  release(workers);
}
