#include "evaluate/evaluator.h"

#include "base/context.h"
#include "evaluate/pacing.h"
#include "evaluate/preparation.h"
#include "evaluate/round.h"

#include <math.h>

enum { MOST_SHARE_BYTES = 64 << 20 }; /* bounds a message, and a record of the journal */

struct Evaluator {
  Pool pool;
  Journal *journal;
  Progress progress;
  double seconds, flops;
  double stops_at; /* 0: never */
  bool has_stopped;
  Pace *paces; /* [problem][member] */
  /* [member]: */
  uint64_t *solved;
  size_t *shares;
  double *share_seconds;
  Arena arena;
};

static void abandon(void *evaluator) { evaluator_close(evaluator); }

Evaluator *evaluator_open(const Problem *problems, size_t count, Placement placement, Notes *notes,
                          Error *error) {
  Evaluator *evaluator = allocate(1, sizeof *evaluator);
  IF_OUT_OF_MEMORY(abandon, evaluator);
  if (!pool_open(&evaluator->pool, problems, count, placement, notes, error)) {
    evaluator_close(evaluator);
    return NULL;
  }
  Arena *arena = &evaluator->arena;
  size_t members = evaluator->pool.member_count;
  evaluator->paces = arena_allocate(arena, count * members, sizeof(Pace));
  evaluator->solved = arena_allocate(arena, members, sizeof(uint64_t));
  evaluator->shares = arena_allocate(arena, members, sizeof(size_t));
  evaluator->share_seconds = arena_allocate(arena, members, sizeof(double));
  return evaluator;
}

void evaluator_close(Evaluator *evaluator) {
  if (!evaluator) return;
  pool_close(&evaluator->pool);
  arena_free(&evaluator->arena);
  release(evaluator);
}

const Pool *evaluator_pool(const Evaluator *evaluator) { return &evaluator->pool; }

const EnginePlan *evaluator_plan(const Evaluator *evaluator, size_t problem) {
  return engine_plan(pool_engine(&evaluator->pool, 0, problem));
}

bool evaluator_prepare(Evaluator *evaluator, InstanceSample sample, const Precedent *stored,
                       size_t stored_count, Error *error) {
  return evaluator->pool.is_prepared || !sample.count ||
         preparation_lead(&evaluator->pool, sample, stored, stored_count, error);
}

bool evaluator_fall_back(Evaluator *evaluator, Error *error) {
  Pool *pool = &evaluator->pool;
  if (!pool->is_prepared || !may_go_on(error)) return false;
  for (size_t i = 0; i < pool->devices.count; i++)
    if (selection_fall_back(pool->selections[i])) pool->is_prepared = false;
  if (!pool->is_prepared) error->kind = ERROR_NONE;
  return !pool->is_prepared;
}

void evaluator_use_journal(Evaluator *evaluator, Journal *journal) { evaluator->journal = journal; }

void evaluator_stop_at(Evaluator *evaluator, double time) { evaluator->stops_at = time; }
bool evaluator_has_stopped(const Evaluator *evaluator) { return evaluator->has_stopped; }

static bool has_time_left(Evaluator *evaluator, Error *error) {
  evaluator->has_stopped =
      evaluator->stops_at != 0 && pool_solving_clock(&evaluator->pool) > evaluator->stops_at;
  return !evaluator->has_stopped || fail_run(error, "the time is up");
}

void evaluator_stage(Evaluator *evaluator, const char *stage, uint64_t total) {
  evaluator->progress =
      (Progress){stage, total ? 0 : evaluator->progress.done, total, .seconds_left = NAN};
  report_progress(evaluator->progress);
}

static void advance_progress(Evaluator *evaluator, size_t count, double seconds) {
  Progress *progress = &evaluator->progress;
  progress->done += count;
  if (progress->total && seconds > 0)
    progress->seconds_left = (double)(progress->total - progress->done) * seconds / (double)count;
  report_progress(*progress);
}

/* Solves the first instances of `rest`, and cuts it down to those. */
static bool solve_round(Evaluator *evaluator, size_t problem, Batch *rest, Error *error) {
  const Pool *pool = &evaluator->pool;
  Pace *paces = evaluator->paces + problem * pool->member_count;
  size_t most = 1 + MOST_SHARE_BYTES / batch_instance_bytes(&pool->problems[problem]);
  /* The devices run dry between rounds, so those are no shorter than they must be. */
  if (!evaluator->journal && pool->ranks->count == 1) most = rest->count;
  rest->count = pacing_share_out(pool, paces, rest->count, most, evaluator->shares);
  double start = pool_solving_clock(pool);
  if (!round_lead(pool, problem, rest, evaluator->shares, evaluator->share_seconds, error))
    return false;
  for (size_t i = 0; i < pool->member_count; i++) {
    if (!evaluator->shares[i]) continue;
    pace_learn(&paces[i], evaluator->shares[i], evaluator->share_seconds[i]);
    evaluator->solved[i] += evaluator->shares[i];
  }
  double seconds = pool_solving_clock(pool) - start;
  evaluator->seconds += seconds;
  advance_progress(evaluator, rest->count, paces[0].rate > 0 ? seconds : 0);
  return true;
}

/* More batches may follow, of any size. A search is never timed, as its length is not known. */
static bool prepare_and_solve_round(Evaluator *evaluator, size_t problem, Batch *rest,
                                    Error *error) {
  enum { MOST_SAMPLED = 4096 };
  InstanceSample sample = {rest->values, rest->count < MOST_SAMPLED ? rest->count : MOST_SAMPLED,
                           .share_to_time = evaluator->journal ? 0 : (double)rest->count};
  while (evaluator_prepare(evaluator, sample, NULL, 0, error)) {
    Batch part = *rest;
    if (solve_round(evaluator, problem, &part, error)) {
      *rest = part;
      return true;
    }
    if (!evaluator_fall_back(evaluator, error)) break;
  }
  return false;
}

bool evaluator_solve(Evaluator *evaluator, size_t problem, Batch *batch, Error *error) {
  const Problem *solved = &evaluator->pool.problems[problem];
  Journal *journal = evaluator->journal;
  batch->rate_evaluations = 0;
  for (size_t done = 0; done < batch->count;) {
    Batch part = batch_part(solved, batch, done, batch->count - done);
    if (!may_go_on(error) || !has_time_left(evaluator, error)) return false;
    if (journal && journal_replay(journal, solved, &part))
      advance_progress(evaluator, part.count, 0);
    else if (!prepare_and_solve_round(evaluator, problem, &part, error) ||
             (journal && !journal_append(journal, solved, &part, error)))
      return false;
    batch->rate_evaluations += part.rate_evaluations;
    done += part.count;
  }
  evaluator->flops +=
      (double)batch->rate_evaluations * evaluator_plan(evaluator, problem)->flops_per_rate;
  return true;
}

size_t evaluator_room(Evaluator *evaluator, double flops_per_instance) {
  const double spare_flops = 3e10; /* a fraction of a second on any card */
  const double free_share =
      1.0 / 64; /* a few instances for each compute unit, whatever they cost */
  const Pool *pool = &evaluator->pool;
  uint64_t fill = 0;
  for (size_t i = 0; i < pool->member_count; i++)
    if (!pool->members[i].is_cpu) fill += pool->members[i].fill;
  if (evaluator->journal) fill = journal_fill(evaluator->journal, fill);
  double affordable = spare_flops / fmax(flops_per_instance, 1);
  return (size_t)fmin((double)fill, fmax(affordable, free_share * (double)fill));
}

double evaluator_flops(const Evaluator *evaluator) { return evaluator->flops; }

void evaluator_tell_shares(const Evaluator *evaluator) {
  pool_tell_shares(&evaluator->pool, evaluator->solved, evaluator->seconds);
}
