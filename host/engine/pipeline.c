#include "engine/pipeline.h"

#include "base/clock.h"

#include <math.h>

/* Lives on its thread's stack. */
struct PipelineTurn {
  PipelineTurn *next;
  pthread_cond_t has_come;
  Solver *solver; /* NULL for work that runs alone */
  PackedPart part;
  PartSlot *slot;
  bool ended;
  double queued_at;
};

void pipeline_open(Pipeline *pipeline) {
  *pipeline = (Pipeline){.accounted_to = NAN};
  pthread_mutex_init(&pipeline->driver, NULL);
  pthread_mutex_init(&pipeline->lock, NULL);
}

void pipeline_close(Pipeline *pipeline) {
  pthread_mutex_destroy(&pipeline->driver);
  pthread_mutex_destroy(&pipeline->lock);
}

/* The parts in flight are all of one solver, and so in one queue. */
static bool has_room_for(const Pipeline *pipeline, const PipelineTurn *turn) {
  size_t count = 0;
  for (const PipelineTurn *other = pipeline->in_flight; other; other = other->next)
    if (other->solver != turn->solver || ++count >= other->solver->slot_count) return false;
  return true;
}

static PipelineTurn *next_turn(const Pipeline *pipeline) {
  if (pipeline->is_taken) return NULL;
  bool starts = pipeline->waiting && has_room_for(pipeline, pipeline->waiting);
  return starts ? pipeline->waiting : pipeline->in_flight;
}

static void append(PipelineTurn **list, PipelineTurn *turn) {
  while (*list) list = &(*list)->next;
  turn->next = NULL;
  *list = turn;
}

static void take_turn(Pipeline *pipeline, PipelineTurn *turn) {
  pthread_mutex_lock(&pipeline->lock);
  if (!turn->slot) append(&pipeline->waiting, turn);
  while (next_turn(pipeline) != turn) pthread_cond_wait(&turn->has_come, &pipeline->lock);
  *(turn->slot ? &pipeline->in_flight : &pipeline->waiting) = turn->next;
  pipeline->is_taken = true;
  pthread_mutex_unlock(&pipeline->lock);
  pthread_mutex_lock(&pipeline->driver);
}

static void end_turn(Pipeline *pipeline, PipelineTurn *turn) {
  pthread_mutex_unlock(&pipeline->driver);
  pthread_mutex_lock(&pipeline->lock);
  if (turn->slot) append(&pipeline->in_flight, turn);
  pipeline->is_taken = false;
  PipelineTurn *next = next_turn(pipeline);
  if (next) pthread_cond_signal(&next->has_come);
  pthread_mutex_unlock(&pipeline->lock);
}

/* Brings the clock up to now: the device waited until `since`, and has then been busy or, if not,
 * was being prepared. Returns the busy time. */
static double account(Pipeline *pipeline, double since, bool busy) {
  pthread_mutex_lock(&pipeline->lock);
  double now = wall_seconds(), seconds = busy ? now - fmax(since, pipeline->accounted_to) : 0;
  if (since > pipeline->accounted_to) pipeline->time.waiting += since - pipeline->accounted_to;
  pipeline->time.busy += seconds;
  pipeline->accounted_to = now;
  pthread_mutex_unlock(&pipeline->lock);
  return seconds;
}

static bool begin_part(void *data, Error *error) {
  PipelineTurn *turn = data;
  turn->slot = solver_reserve(turn->solver, turn->part, error);
  if (!turn->slot) return false;
  turn->part = turn->slot->part;
  turn->ended = !turn->part.teams;
  turn->queued_at = wall_seconds();
  return turn->ended || solver_begin(turn->solver, turn->slot, error);
}

static bool go_on_with_part(void *data, Error *error) {
  PipelineTurn *turn = data;
  return solver_go_on(turn->solver, turn->slot, &turn->ended, error);
}

/* Cuts the turn's part down to what the device had room for. */
static bool solve_what_fits(Pipeline *pipeline, PipelineTurn *turn, double *seconds, Error *error) {
  bool ok = true;
  do {
    take_turn(pipeline, turn);
    bool begins = !turn->slot, compiles = !turn->solver->compiled;
    ok = attempt(begins ? begin_part : go_on_with_part, turn, error);
    if (ok && (!begins || compiles)) *seconds += account(pipeline, turn->queued_at, !compiles);
    if (!ok) solver_abandon(turn->solver);
    if (turn->slot && (turn->ended || !ok)) {
      solver_vacate(turn->solver, turn->slot);
      turn->slot = NULL;
    }
    end_turn(pipeline, turn);
  } while (turn->slot);
  return ok;
}

bool pipeline_solve(Pipeline *pipeline, Solver *solver, PackedPart part, double *seconds,
                    Error *error) {
  PipelineTurn turn = {.solver = solver};
  pthread_cond_init(&turn.has_come, NULL);
  bool ok = true;
  for (size_t done = 0; ok && done < part.teams; done += turn.part.teams) {
    turn.part =
        (PackedPart){(const char *)part.parameters + solver_parameter_bytes(solver, done),
                     (char *)part.results + solver_result_bytes(solver, done), part.teams - done};
    ok = solve_what_fits(pipeline, &turn, seconds, error);
  }
  pthread_cond_destroy(&turn.has_come);
  return ok;
}

bool pipeline_run_alone(Pipeline *pipeline, Work *work, void *data, Error *error) {
  PipelineTurn turn = {0};
  pthread_cond_init(&turn.has_come, NULL);
  take_turn(pipeline, &turn);
  double start = wall_seconds();
  bool ok = attempt(work, data, error);
  account(pipeline, start, false);
  end_turn(pipeline, &turn);
  pthread_cond_destroy(&turn.has_come);
  return ok;
}

DeviceTime pipeline_time(Pipeline *pipeline) {
  pthread_mutex_lock(&pipeline->lock);
  DeviceTime time = pipeline->time;
  pthread_mutex_unlock(&pipeline->lock);
  return time;
}

void pipeline_restart_clock(Pipeline *pipeline) {
  pthread_mutex_lock(&pipeline->lock);
  pipeline->time = (DeviceTime){0};
  pipeline->accounted_to = NAN;
  pthread_mutex_unlock(&pipeline->lock);
}
