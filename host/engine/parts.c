#include "engine/parts.h"

#include "base/clock.h"
#include "base/context.h"

#include <math.h>

static const double ALL_STAGING_BYTES = 512e6;
enum { MOST_THREADS = 64 };

typedef struct {
  void *start;
  size_t bytes;
} StagingArray;

struct Staging {
  Staging *next;
  StagingArray instances, parameters, results;
  Stability *stability;
};

void stagings_open(Stagings *stagings) {
  *stagings = (Stagings){.most = 1};
  pthread_mutex_init(&stagings->lock, NULL);
  pthread_cond_init(&stagings->changed, NULL);
}

bool stagings_prepare(Stagings *stagings, const Problem *problem, Notes *notes, Error *error) {
  stagings->spare = allocate(1, sizeof *stagings->spare);
  if (!problem->finds_stability) return true;
  stagings->spare->stability = stability_open(problem, notes, error);
  return stagings->spare->stability;
}

/* Besides the threads at work, one sleeps for each part in flight. A CPU device leaves the host
 * little to do but eigenvalues, and needs the cores itself. */
void stagings_limit(Stagings *stagings, const Solver *solver, const Problem *problem,
                    size_t cores) {
  if (!cores) cores = 4;
  bool spares_cores = solver->device->kind == DEVICE_CPU && !problem->finds_stability;
  size_t wanted = MOST_SLOTS + (spares_cores ? 1 + cores / 8 : cores);
  double each = (double)(solver_parameter_bytes(solver, solver->most) +
                         solver_result_bytes(solver, solver->most));
  double state = (double)(solver->program.row_size - ROW_OUTPUTS);
  if (problem->finds_stability) each += 4 * state * state * sizeof(double);
  stagings->most =
      (size_t)fmin(fmin((double)wanted, MOST_THREADS), fmax(MOST_SLOTS, ALL_STAGING_BYTES / each));
}

void stagings_close(Stagings *stagings) {
  while (stagings->spare) {
    Staging *staging = stagings->spare;
    stagings->spare = staging->next;
    release(staging->instances.start);
    release(staging->parameters.start);
    release(staging->results.start);
    stability_close(staging->stability);
    release(staging);
  }
  pthread_cond_destroy(&stagings->changed);
  pthread_mutex_destroy(&stagings->lock);
}

static void *room_for(StagingArray *array, size_t bytes) {
  if (array->start && bytes <= array->bytes) return array->start;
  release(array->start);
  array->start = NULL;
  array->start = allocate(bytes, 1);
  array->bytes = bytes;
  return array->start;
}

/* What the threads of one job share. */
typedef struct {
  PartsJob job;
  size_t parts, each, threads;
  bool is_ordered;
  uint64_t first_number; /* of its parts, among all that are announced */
  /* Guarded by the stagings' lock: */
  size_t taken;
  PartsTally tally;
  bool failed;
  Error error; /* the first */
} SharedJob;

/* One part, on its thread. */
typedef struct {
  const SharedJob *shared;
  size_t number;
  bool is_wanted;
  Staging *staging; /* NULL until it is made */
  PartsTally tally;
} PartWork;

static bool open_stability(void *data, Error *error) {
  PartWork *work = data;
  work->staging->stability = stability_open(work->shared->job.problem, NULL, error);
  return work->staging->stability;
}

static bool equip(PartWork *work, Error *error) {
  const PartsJob *job = &work->shared->job;
  if (!work->staging) work->staging = allocate(1, sizeof *work->staging);
  return !job->problem->finds_stability || work->staging->stability ||
         pipeline_run_alone(job->pipeline, open_stability, work, error);
}

static size_t *list_from(size_t *list, size_t first, size_t count) {
  for (size_t i = 0; i < count; i++) list[i] = first + i;
  return list;
}

/* A block is packed while ordering has it in the cache. */
static bool order_and_pack(const SharedJob *shared, BatchPart part, size_t *list, size_t teams,
                           char *packed, Error *error) {
  size_t count = part.count, width = part.program->target.width;
  for (size_t first = 0; first < count; first += ORDERED_BLOCK) {
    bool is_last = count - first <= ORDERED_BLOCK;
    part.instances = list + first;
    part.count = is_last ? count - first : ORDERED_BLOCK;
    if (!shared->is_ordered)
      ordering_sort(part.ordering, part.batch->values, list + first, part.count);
    if (!pack_parameters(&part, is_last ? teams - first / width : ORDERED_BLOCK / width,
                         packed + solver_parameter_bytes(shared->job.solver, first / width), error))
      return false;
  }
  return true;
}

static bool solve_part(void *data, Error *error) {
  PartWork *work = data;
  const SharedJob *shared = work->shared;
  const PartsJob *job = &shared->job;
  Solver *solver = job->solver;
  const Target *target = &solver->program.target;
  if (!equip(work, error)) return false;
  Staging *staging = work->staging;
  size_t first = work->number * shared->each;
  size_t count = job->count - first < shared->each ? job->count - first : shared->each;
  size_t teams = round_up(count, target->width * target->teams) / target->width;
  size_t *list = job->list
                     ? job->list + first
                     : list_from(room_for(&staging->instances, count * sizeof *list), first, count);
  BatchPart part = {job->batch,       list,           count,         job->problem,
                    &solver->program, job->exponents, job->ordering, staging->stability};
  void *parameters = room_for(&staging->parameters, solver_parameter_bytes(solver, teams));
  PackedPart packed = {parameters, room_for(&staging->results, solver_result_bytes(solver, teams)),
                       teams};
  if (!order_and_pack(shared, part, list, teams, parameters, error) ||
      !pipeline_solve(job->pipeline, solver, packed, &work->tally.seconds, error))
    return false;
  double start = wall_seconds();
  bool ok = unpack_results(&part, packed.results, &work->tally.rate_evaluations, &work->tally.stiff,
                           error);
  work->tally.seconds += (wall_seconds() - start) / (double)shared->threads;
  return ok;
}

static void add_tally(PartsTally *sum, PartsTally more) {
  sum->rate_evaluations += more.rate_evaluations;
  sum->stiff += more.stiff;
  sum->seconds += more.seconds;
}

/* After a failure the parts are still taken, but not solved, so that later jobs get their turn. */
static bool take_part(SharedJob *shared, PartWork *work) {
  Stagings *stagings = shared->job.stagings;
  pthread_mutex_lock(&stagings->lock);
  while (shared->taken < shared->parts &&
         (stagings->parts_begun < shared->first_number || stagings->in_use >= stagings->most))
    pthread_cond_wait(&stagings->changed, &stagings->lock);
  bool found = shared->taken < shared->parts;
  if (found) {
    *work = (PartWork){shared, shared->taken++, !shared->failed, .staging = stagings->spare};
    if (work->staging) stagings->spare = work->staging->next;
    stagings->in_use++;
    stagings->parts_begun++;
    if (shared->taken == shared->parts) pthread_cond_broadcast(&stagings->changed);
  }
  pthread_mutex_unlock(&stagings->lock);
  return found;
}

static void end_part(SharedJob *shared, const PartWork *work, const Error *failure) {
  Stagings *stagings = shared->job.stagings;
  pthread_mutex_lock(&stagings->lock);
  if (work->staging) {
    work->staging->next = stagings->spare;
    stagings->spare = work->staging;
  }
  stagings->in_use--;
  add_tally(&shared->tally, work->tally);
  if (failure && !shared->failed) shared->error = *failure;
  shared->failed = shared->failed || failure;
  if (stagings->parts_begun < stagings->parts_announced) pthread_cond_broadcast(&stagings->changed);
  pthread_mutex_unlock(&stagings->lock);
}

static bool solve_parts(void *shared, Error *error) {
  for (PartWork work; take_part(shared, &work);)
    end_part(shared, &work, !work.is_wanted || attempt(solve_part, &work, error) ? NULL : error);
  return true;
}

/* Parts of equal size, so that the last does not leave the device half idle. */
static SharedJob divide(PartsJob job) {
  const Target *target = &job.solver->program.target;
  size_t most = job.solver->most * target->width, parts = round_up(job.count, most) / most;
  size_t each = round_up(round_up(job.count, parts) / parts, target->width * target->teams);
  parts = round_up(job.count, each) / each;
  return (SharedJob){job, parts, each,
                     .threads = parts < job.stagings->most ? parts : job.stagings->most};
}

bool parts_solve(PartsJob job, PartsTally *tally, Error *error) {
  SharedJob shared = divide(job);
  size_t *own_list = NULL;
  /* Small parts are of instances that cost far more than ordering them here. */
  shared.is_ordered = shared.parts > 1 && shared.each < ORDERED_BLOCK;
  if (shared.is_ordered && !job.list) {
    own_list = list_from(allocate(job.count, sizeof *own_list), 0, job.count);
    shared.job.list = own_list;
  }
  if (shared.is_ordered) ordering_sort(job.ordering, job.batch->values, shared.job.list, job.count);
  Thread *helpers = allocate(shared.threads - 1, sizeof *helpers);

  pthread_mutex_lock(&job.stagings->lock);
  shared.first_number = job.stagings->parts_announced;
  job.stagings->parts_announced += shared.parts;
  pthread_mutex_unlock(&job.stagings->lock);
  Error own; /* a thread that cannot be started is only missed */
  size_t started = 0;
  while (started + 1 < shared.threads &&
         thread_start(&helpers[started], solve_parts, &shared, &own))
    started++;
  solve_parts(&shared, &own);
  for (size_t i = 0; i < started; i++) thread_join(&helpers[i], NULL);

  release(helpers);
  release(own_list);
  add_tally(tally, shared.tally);
  if (shared.failed) *error = shared.error;
  return !shared.failed;
}
