#include "cli/workers.h"

#include "base/clock.h"
#include "cli/interrupt.h"
#include "store/chunks.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <time.h>

enum { CPU_THREADS = 2, GPU_THREADS = 4 };

typedef struct {
  Workers *workers;
  Engine *engine;
  pthread_t threads[GPU_THREADS];
  size_t thread_count;
  pthread_mutex_t next_up; /* held from taking a task until the engine is free for it */
  pthread_mutex_t solving;
  /* Guarded by the workers' lock: */
  Appetite appetite;
  bool quick; /* whether its batches are short enough for one to be kept waiting */
  uint64_t solved;
} Crew;

struct Workers {
  const Layout *layout;
  TaskSource source;
  Crew *crews; /* [device] */
  size_t crew_count;
  pthread_mutex_t lock;
  pthread_cond_t finished;
  size_t running;
};

/* One thread's memory, and the task in it. */
typedef struct {
  Chunks chunks;
  Rows rows;
  size_t capacity, count; /* instances */
  Task task;
} Bench;

static Appetite first_appetite(const DeviceInfo *device, const EnginePlan *plan,
                               const Manifest *manifest) {
  bool is_cpu = device->kind == DEVICE_CPU;
  unsigned width = plan->precision == PRECISION_F32 ? device->width_f32 : device->width_f64;
  /* Enough to fill every lane a few times over; a large model fills a device with few instances. */
  double per_unit = is_cpu ? 4.0 * width : 256;
  per_unit = fmax(1, per_unit * fmin(1, 512 / fmax(1, (double)plan->equations)));
  double most = (is_cpu ? 8e6 : 128e6) / manifest_instance_bytes(manifest);
  return (Appetite){(uint64_t)(per_unit * device->compute_units), (uint64_t)most, 0};
}

static void learn_pace(Crew *crew, size_t count, double seconds) {
  pthread_mutex_lock(&crew->workers->lock);
  /* Batches grow by steps, since the instances so far may have been the cheap ones. */
  crew->appetite.rate = (double)count / fmax(seconds, 1.0 / 8);
  crew->quick = seconds < 2;
  crew->solved += count;
  pthread_mutex_unlock(&crew->workers->lock);
}

static void load_task(Bench *bench) {
  const Manifest *manifest = bench->chunks.layout->manifest;
  Task task = bench->task;
  bench->count = manifest_instances_in(manifest, task.first_chunk, task.end_chunk);
  if (bench->count > bench->capacity) {
    rows_free(&bench->rows);
    bench->rows = rows_allocate(manifest, bench->count, true);
    bench->capacity = bench->count;
  }
  if (bench->count)
    design_values(&manifest->design, task.first_chunk * manifest->chunk_length, bench->count,
                  bench->rows.values);
}

static bool solve_task(Crew *crew, Bench *bench, Error *error) {
  const Manifest *manifest = bench->chunks.layout->manifest;
  size_t held = bench->task.held;
  Rows stored = bench->rows;
  stored.values = NULL;
  if (held && chunks_read(&bench->chunks, bench->task.first_chunk, stored) != held) held = 0;
  Batch batch = rows_as_batch(rows_after(manifest, bench->rows, held), bench->count - held);
  double start = wall_seconds();
  if (interrupt_requested()) return fail_run(error, "interrupted");
  if (!engine_solve(crew->engine, &batch, error)) return false;
  learn_pace(crew, batch.count, wall_seconds() - start);
  return true;
}

/* A slow device takes its next task only when it is free, or it would keep work from the others. */
static bool take_and_solve(Crew *crew, Bench *bench, Error *error) {
  Workers *workers = crew->workers;
  pthread_mutex_lock(&crew->next_up);
  pthread_mutex_lock(&workers->lock);
  bool ahead = crew->quick;
  pthread_mutex_unlock(&workers->lock);
  if (!ahead) pthread_mutex_lock(&crew->solving);
  pthread_mutex_lock(&workers->lock);
  Appetite appetite = crew->appetite;
  pthread_mutex_unlock(&workers->lock);

  bench->task = workers->source.take(workers->source.schedule, appetite);
  load_task(bench);
  if (ahead) pthread_mutex_lock(&crew->solving);
  pthread_mutex_unlock(&crew->next_up);
  bool ok = bench->count > 0 && solve_task(crew, bench, error);
  pthread_mutex_unlock(&crew->solving);
  return ok;
}

static void *work(void *argument) {
  Crew *crew = argument;
  Workers *workers = crew->workers;
  TaskSource source = workers->source;
  Bench bench = {.chunks.layout = workers->layout};
  Error error = {0};
  while (take_and_solve(crew, &bench, &error) &&
         chunks_write(&bench.chunks, bench.task.first_chunk, bench.rows, bench.count, &error))
    source.done(source.schedule, bench.task);
  if (error.kind) source.fail(source.schedule, &error);
  chunks_close(&bench.chunks);
  rows_free(&bench.rows);

  pthread_mutex_lock(&workers->lock);
  workers->running--;
  pthread_cond_signal(&workers->finished);
  pthread_mutex_unlock(&workers->lock);
  return NULL;
}

static void start_crew(Crew *crew, size_t threads) {
  Workers *workers = crew->workers;
  pthread_mutex_init(&crew->next_up, NULL);
  pthread_mutex_init(&crew->solving, NULL);
  pthread_mutex_lock(&workers->lock);
  while (crew->thread_count < threads &&
         pthread_create(&crew->threads[crew->thread_count], NULL, work, crew) == 0)
    crew->thread_count++;
  workers->running += crew->thread_count;
  pthread_mutex_unlock(&workers->lock);
  if (crew->thread_count == 0)
    workers->source.fail(workers->source.schedule, &(Error){ERROR_RUN, "cannot start a thread"});
}

Workers *workers_start(const Solvers *solvers, const Layout *layout, TaskSource source) {
  Workers *workers = allocate(1, sizeof *workers);
  *workers = (Workers){.layout = layout,
                       .source = source,
                       .crews = allocate(solvers->devices.count, sizeof *workers->crews),
                       .crew_count = solvers->devices.count};
  pthread_mutex_init(&workers->lock, NULL);
  pthread_cond_init(&workers->finished, NULL);
  for (size_t i = 0; i < workers->crew_count; i++) {
    const DeviceInfo *device = &solvers->devices.items[i];
    Engine *engine = solvers->engines[i];
    workers->crews[i] =
        (Crew){.workers = workers,
               .engine = engine,
               .appetite = first_appetite(device, engine_plan(engine), layout->manifest)};
    start_crew(&workers->crews[i], device->kind == DEVICE_CPU ? CPU_THREADS : GPU_THREADS);
  }
  return workers;
}

bool workers_wait(Workers *workers, double seconds) {
  struct timespec until;
  clock_gettime(CLOCK_REALTIME, &until);
  long nanoseconds = until.tv_nsec + (long)(seconds * 1e9);
  until = (struct timespec){until.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
  pthread_mutex_lock(&workers->lock);
  if (workers->running) pthread_cond_timedwait(&workers->finished, &workers->lock, &until);
  bool finished = workers->running == 0;
  pthread_mutex_unlock(&workers->lock);
  return finished;
}

void workers_join(Workers *workers, uint64_t *solved) {
  for (size_t i = 0; i < workers->crew_count; i++) {
    Crew *crew = &workers->crews[i];
    for (size_t thread = 0; thread < crew->thread_count; thread++)
      pthread_join(crew->threads[thread], NULL);
    pthread_mutex_destroy(&crew->next_up);
    pthread_mutex_destroy(&crew->solving);
    solved[i] = crew->solved;
  }
  pthread_cond_destroy(&workers->finished);
  pthread_mutex_destroy(&workers->lock);
  release(workers->crews);
  release(workers);
}
