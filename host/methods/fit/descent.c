/* MINPACK calls back for each evaluation, and one evaluation is far too little for a device. So
 * each descent has a thread that only waits, and what they all ask for is solved as one batch. */
#include "methods/fit/descent.h"

#include "base/context.h"

#include <cminpack.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_WORKERS = 64, WORKER_VALUES = 1 << 23, MOST_EVALUATIONS = 200, SMALL_BATCH = 32 };

typedef struct DescentPool DescentPool;

typedef struct {
  DescentPool *pool;
  Thread thread;
  double *scratch; /* for MINPACK; the thread itself allocates nothing, so it cannot fail */
  int *pivots;
  size_t first, asked;        /* the positions that wait to be solved */
  double *positions, *scores; /* room for a position, then its stencil */

  Descent *descent; /* NULL while it is idle */
  double *start;    /* as angles */
  double penalty;   /* the residual where a score is missing; 0 before the first evaluation */
  bool settled, overtaken;
} Worker;

struct DescentPool {
  Objective *objective;
  Descent *descents;
  size_t count;
  double tolerance;
  /* In a batch too small to fill the device, a trial's stencil costs little more than the trial.
   * Most trials succeed, so solving both at once halves the number of batches. */
  bool looks_ahead;
  Worker *workers;
  size_t worker_count;
  pthread_mutex_t lock; /* over the rest */
  pthread_cond_t all_asked, answered;
  size_t taken, busy; /* descents; workers that are neither waiting for an answer nor idle */
  bool failed, finished;
};

static bool ask(Worker *worker, size_t first, size_t count) {
  DescentPool *pool = worker->pool;
  pthread_mutex_lock(&pool->lock);
  worker->first = first;
  worker->asked = count;
  if (--pool->busy == 0) pthread_cond_signal(&pool->all_asked);
  while (worker->asked) pthread_cond_wait(&pool->answered, &pool->lock);
  bool ok = !pool->failed && !worker->overtaken;
  pthread_mutex_unlock(&pool->lock);
  return ok;
}

/* MINPACK knows no bounds, so it moves an angle whose squared sine is the position. */
static void find_position(const Worker *worker, const double *turns, double *position) {
  for (size_t j = 0; j < worker->pool->objective->unknown_count; j++)
    position[j] = pow(sin(worker->start[j] + turns[j]), 2);
}

/* Below this, a step would only chase the solver's error. */
static bool is_negligible(const Worker *worker, const double *position) {
  const Objective *objective = worker->pool->objective;
  for (size_t j = 0; j < objective->unknown_count; j++)
    if (fabs(position[j] - worker->descent->position[j]) >
        objective->tolerance / 100 * unknown_scale(&objective->unknowns[j], position[j]))
      return false;
  return true;
}

static bool find_residuals(Worker *worker, const double *turns, double *residuals) {
  const Objective *objective = worker->pool->objective;
  size_t n = objective->unknown_count, points = objective->point_count;
  find_position(worker, turns, worker->positions);
  objective_stencil(objective, worker->positions, worker->positions + n);
  worker->settled = worker->penalty > 0 && is_negligible(worker, worker->positions);
  if (worker->settled || !ask(worker, 0, worker->pool->looks_ahead ? 1 + 2 * n : 1)) return false;
  for (size_t point = 0; point < points; point++) {
    residuals[point] = worker->scores[point] - worker->descent->targets[point];
    if (isfinite(residuals[point])) continue;
    if (worker->penalty == 0) return false;
    residuals[point] = worker->penalty;
  }
  if (worker->penalty == 0) worker->penalty = 1e-300 + 2 * enorm((int)points, residuals);
  return true;
}

/* MINPACK asks for it at the position that it tried last. */
static bool find_jacobian(Worker *worker, const double *turns, const double *residuals,
                          double *jacobian) {
  const Objective *objective = worker->pool->objective;
  find_position(worker, turns, worker->descent->position);
  double length = enorm((int)objective->point_count, residuals);
  worker->descent->sum = length * length;
  worker->settled = length < objective->faintest / 10;
  if (worker->settled) return false;
  if (!worker->pool->looks_ahead && !ask(worker, 1, 2 * objective->unknown_count)) return false;
  objective_jacobian(objective, worker->descent->position, worker->scores,
                     worker->positions + objective->unknown_count,
                     worker->scores + objective->point_count, jacobian);
  for (size_t j = 0; j < objective->unknown_count; j++) {
    double slope = sin(2 * (worker->start[j] + turns[j]));
    for (size_t point = 0; point < objective->point_count; point++)
      jacobian[j * objective->point_count + point] *= slope;
  }
  return true;
}

static int evaluate(void *worker, int m, int n, const double *turns, double *residuals,
                    double *jacobian, int stride, int wanted) {
  (void)m;
  (void)n;
  (void)stride;
  bool ok = wanted == 2 ? find_jacobian(worker, turns, residuals, jacobian)
                        : find_residuals(worker, turns, residuals);
  return ok ? 0 : -1;
}

static void minimise(Worker *worker, Descent *descent) {
  const double first_step = 0.2; /* in radians: short, to stay in the start's own valley */
  const double inside = 1e-6;    /* on a bound, the angle has no slope */
  size_t n = worker->pool->objective->unknown_count, m = worker->pool->objective->point_count;
  double *turns = worker->scratch, *scales = turns + n;
  double *work = scales + n, *residuals = work + 4 * n + m, *jacobian = residuals + m;
  int *pivots = worker->pivots, evaluations = 0, jacobians = 0;
  for (size_t j = 0; j < n; j++) {
    worker->start[j] = asin(sqrt(fmin(fmax(descent->position[j], inside), 1 - inside)));
    scales[j] = 1;
    turns[j] = 0;
  }
  worker->penalty = 0;
  worker->overtaken = false;
  int outcome =
      lmder(evaluate, worker, (int)m, (int)n, turns, residuals, jacobian, (int)m,
            worker->pool->tolerance, 0, 0, MOST_EVALUATIONS, scales, 2, first_step, 0, &evaluations,
            &jacobians, pivots, work, work + n, work + 2 * n, work + 3 * n, work + 4 * n);
  find_position(worker, turns, descent->position);
  descent->sum = worker->penalty > 0 ? pow(enorm((int)m, residuals), 2) : INFINITY;
  descent->converged = worker->settled || (outcome > 0 && outcome != 5);
}

static bool work(void *data, Error *error) {
  (void)error;
  Worker *worker = data;
  DescentPool *pool = worker->pool;
  pthread_mutex_lock(&pool->lock);
  while (!pool->finished) {
    if (!worker->descent) {
      pthread_cond_wait(&pool->answered, &pool->lock);
      continue;
    }
    pthread_mutex_unlock(&pool->lock);
    minimise(worker, worker->descent);
    pthread_mutex_lock(&pool->lock);
    worker->descent = NULL;
    if (--pool->busy == 0) pthread_cond_signal(&pool->all_asked);
  }
  pthread_mutex_unlock(&pool->lock);
  return true;
}

static bool is_overtaken(const DescentPool *pool, const Descent *own) {
  for (const Descent *other = pool->descents; other < pool->descents + pool->count; other++)
    if (other->targets == own->targets && other->sum < own->sum &&
        !positions_differ(pool->objective, other->position, own->position))
      return true;
  return false;
}

static bool solve_asked(void *data, Error *error) {
  const DescentPool *pool = data;
  Worker *workers = pool->workers;
  size_t n = pool->objective->unknown_count, m = pool->objective->point_count, total = 0;
  for (size_t i = 0; i < pool->worker_count; i++) total += workers[i].asked;
  double *positions = allocate(total * (n + m), sizeof *positions), *scores = positions + total * n;
  for (size_t i = 0, at = 0; i < pool->worker_count; at += workers[i++].asked)
    memcpy(positions + at * n, workers[i].positions + workers[i].first * n,
           workers[i].asked * n * sizeof *positions);
  bool ok = objective_scores(pool->objective, positions, total, scores, error);
  for (size_t i = 0, at = 0; i < pool->worker_count; at += workers[i++].asked)
    memcpy(workers[i].scores + workers[i].first * m, scores + at * m,
           workers[i].asked * m * sizeof *scores);
  release(positions);
  return ok;
}

/* Descents go to idle workers in order, here and not by a race, so that a fit always asks for the
 * same batches: resuming relies on that. */
static size_t assign_descents(DescentPool *pool) {
  size_t assigned = 0;
  for (Worker *worker = pool->workers; worker < pool->workers + pool->worker_count; worker++) {
    if (worker->descent || pool->failed || pool->taken == pool->count) continue;
    worker->descent = &pool->descents[pool->taken++];
    assigned++;
  }
  return assigned;
}

/* Returns how many workers it has given something to do. */
static size_t answer(DescentPool *pool, Error *error) {
  Worker *end = pool->workers + pool->worker_count;
  size_t answered = 0;
  for (Worker *worker = pool->workers; worker < end; worker++) {
    answered += worker->asked > 0;
    if (!worker->asked || !is_overtaken(pool, worker->descent)) continue;
    worker->overtaken = true;
    worker->asked = 0;
  }
  pool->failed = pool->failed || (answered && !attempt(solve_asked, pool, error));
  for (Worker *worker = pool->workers; worker < end; worker++) worker->asked = 0;
  return answered;
}

static void worker_init(Worker *worker, DescentPool *pool, Arena *arena) {
  size_t n = pool->objective->unknown_count, m = pool->objective->point_count;
  *worker = (Worker){.pool = pool,
                     .scratch = arena_allocate(arena, 6 * n + 2 * m + m * n, sizeof(double)),
                     .pivots = arena_allocate(arena, n, sizeof(int)),
                     .positions = arena_allocate(arena, (1 + 2 * n) * n, sizeof(double)),
                     .scores = arena_allocate(arena, (1 + 2 * n) * m, sizeof(double)),
                     .start = arena_allocate(arena, n, sizeof(double))};
}

static void serve_workers(DescentPool *pool, Error *error) {
  pthread_mutex_lock(&pool->lock);
  while ((pool->busy = assign_descents(pool)) || (pool->busy = answer(pool, error))) {
    pthread_cond_broadcast(&pool->answered);
    while (pool->busy) pthread_cond_wait(&pool->all_asked, &pool->lock);
  }
  pool->finished = true;
  pthread_cond_broadcast(&pool->answered);
  pthread_mutex_unlock(&pool->lock);
}

bool descend(Objective *objective, Descent *descents, size_t count, double tolerance,
             Error *error) {
  DescentPool pool = {.objective = objective,
                      .descents = descents,
                      .count = count,
                      .tolerance = tolerance,
                      .looks_ahead = count * (1 + 2 * objective->unknown_count) <= SMALL_BATCH,
                      .lock = PTHREAD_MUTEX_INITIALIZER,
                      .all_asked = PTHREAD_COND_INITIALIZER,
                      .answered = PTHREAD_COND_INITIALIZER};
  size_t most = WORKER_VALUES / (5 * objective->unknown_count * objective->point_count) + 1;
  size_t wanted = (size_t)fmin((double)count, fmin((double)most, MOST_WORKERS));
  Arena arena = {0};
  Worker *workers = pool.workers = arena_allocate(&arena, wanted, sizeof *workers);
  for (size_t i = 0; i < wanted; i++) worker_init(&workers[i], &pool, &arena);
  while (pool.worker_count < wanted &&
         thread_start(&workers[pool.worker_count].thread, work, &workers[pool.worker_count], error))
    pool.worker_count++;
  pool.failed = wanted > 0 && pool.worker_count == 0;
  serve_workers(&pool, error);
  for (size_t i = 0; i < pool.worker_count; i++) thread_join(&workers[i].thread, NULL);
  arena_free(&arena);
  return !pool.failed;
}
