#include "evaluate/round.h"

#include "base/clock.h"
#include "base/context.h"

typedef struct {
  Engine *engine;
  Batch batch;
  double seconds;
  bool has_thread;
  Thread thread;
} Share;

/* How a rank's part of a round went. */
typedef struct {
  uint64_t rate_evaluations;
  Error error;
} RankOutcome;

static bool solve_share(void *data, Error *error) {
  Share *share = data;
  double start = wall_seconds();
  bool ok = engine_solve(share->engine, &share->batch, error);
  share->seconds = wall_seconds() - start;
  return ok;
}

/* On this process's devices. The first that has work gets the calling thread. */
static bool solve_own(const Pool *pool, size_t problem, Batch *batch, const size_t *counts,
                      double *seconds, Error *error) {
  size_t devices = pool->devices.count;
  Share *shares = allocate(devices, sizeof *shares), *own = NULL;
  bool ok = true;
  for (size_t i = 0, first = 0; ok && i < devices; first += counts[i++]) {
    if (!counts[i]) continue;
    shares[i].engine = pool_engine(pool, i, problem);
    shares[i].batch = batch_part(&pool->problems[problem], batch, first, counts[i]);
    if (own) ok = thread_start(&shares[i].thread, solve_share, &shares[i], error);
    shares[i].has_thread = own && ok;
    if (!own) own = &shares[i];
  }
  ok = ok && (!own || attempt(solve_share, own, error));
  for (size_t i = 0; i < devices; i++) {
    if (shares[i].has_thread) ok = thread_join(&shares[i].thread, ok ? error : NULL) && ok;
    batch->rate_evaluations += shares[i].batch.rate_evaluations;
    seconds[i] = shares[i].seconds;
  }
  release(shares);
  return ok;
}

static size_t sum_of(const size_t *counts, size_t first, size_t end) {
  size_t sum = 0;
  for (size_t i = first; i < end; i++) sum += counts[i];
  return sum;
}

static Batch part_of_rank(const Pool *pool, size_t problem, const Batch *batch,
                          const size_t *shares, size_t rank) {
  size_t first = pool_first_of(pool, rank), end = pool_first_of(pool, rank + 1);
  return batch_part(&pool->problems[problem], batch, sum_of(shares, 0, first),
                    sum_of(shares, first, end));
}

static void give_order(const Pool *pool, size_t problem, Batch part, const size_t *shares,
                       size_t rank) {
  const Ranks *ranks = pool->ranks;
  size_t first = pool_first_of(pool, rank), devices = pool_first_of(pool, rank + 1) - first;
  ranks->send((Envelope){rank, sizeof problem, TAG_SOLVE}, &problem);
  ranks_send(ranks, rank, shares + first, devices * sizeof *shares);
  ranks_send(ranks, rank, part.values,
             part.count * pool->problems[problem].varied_count * sizeof *part.values);
}

static RankOutcome take_results(const Pool *pool, size_t problem, Batch part, double *seconds,
                                size_t rank) {
  RankOutcome outcome;
  ranks_receive(pool->ranks, rank, &outcome);
  if (outcome.error.kind) {
    error_add_rank(&outcome.error, rank);
    return outcome;
  }
  ranks_receive(pool->ranks, rank, seconds + pool_first_of(pool, rank));
  BatchArrays arrays = batch_arrays(&pool->problems[problem], &part);
  for (size_t i = 0; i < COUNT_OF(arrays.items); i++)
    ranks_receive(pool->ranks, rank, arrays.items[i].start);
  return outcome;
}

bool round_lead(const Pool *pool, size_t problem, Batch *batch, const size_t *shares,
                double *seconds, Error *error) {
  for (size_t rank = 1; rank < pool->ranks->count; rank++) {
    Batch part = part_of_rank(pool, problem, batch, shares, rank);
    if (part.count) give_order(pool, problem, part, shares, rank);
  }
  bool ok = solve_own(pool, problem, batch, shares, seconds, error);
  for (size_t rank = 1; rank < pool->ranks->count; rank++) {
    Batch part = part_of_rank(pool, problem, batch, shares, rank);
    if (!part.count) continue;
    RankOutcome outcome = take_results(pool, problem, part, seconds, rank);
    batch->rate_evaluations += outcome.rate_evaluations;
    if (ok && outcome.error.kind) *error = outcome.error;
    ok = ok && !outcome.error.kind;
  }
  return ok;
}

void round_follow(const Pool *pool, Envelope order) {
  const Ranks *ranks = pool->ranks;
  Arena arena = {0};
  size_t devices = pool->devices.count, number = 0;
  size_t *shares = arena_allocate(&arena, devices, sizeof *shares);
  double *seconds = arena_allocate(&arena, devices, sizeof *seconds);
  ranks->receive(order, &number);
  ranks_receive(ranks, LEADER, shares);
  const Problem *problem = &pool->problems[number];
  Batch batch = batch_allocate(problem, sum_of(shares, 0, devices), &arena);
  double *values = arena_allocate(&arena, batch.count * problem->varied_count, sizeof *values);
  ranks_receive(ranks, LEADER, values);
  batch.values = values;

  RankOutcome outcome = {0};
  bool ok = solve_own(pool, number, &batch, shares, seconds, &outcome.error);
  if (ok) outcome = (RankOutcome){.rate_evaluations = batch.rate_evaluations};
  ranks_send(ranks, LEADER, &outcome, sizeof outcome);
  if (ok) ranks_send(ranks, LEADER, seconds, devices * sizeof *seconds);
  BatchArrays arrays = batch_arrays(problem, &batch);
  for (size_t i = 0; ok && i < COUNT_OF(arrays.items); i++)
    ranks_send(ranks, LEADER, arrays.items[i].start, arrays.items[i].bytes);
  arena_free(&arena);
}
