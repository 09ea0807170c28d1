#include "engine/engine.h"

#include "base/attempt.h"
#include "base/os.h"
#include "device/barriers.h"
#include "engine/choice.h"
#include "engine/event_timing.h"
#include "engine/parts.h"
#include "engine/target.h"
#include "model/system/linear.h"

enum { FEWEST_IN_TEAM = 8 };
_Static_assert((int)STIFFNESS_COUNT == MOST_PROGRAMS_OF_ENGINE, "a program for each stiffness");

struct Engine {
  const Problem *problem;
  DeviceInfo device;
  EnginePlan plan;
  System system;
  Exponents exponents;
  Pipeline pipeline;
  Stagings stagings;
  /* Once solving has begun, the system and the rest change only in pipeline_run_alone. */
  Jacobian jacobian;
  atomic_bool has_jacobian;
  bool factorises;
  /* All but the first are made when an instance asks for them. */
  Stiffness first;
  Solver solvers[STIFFNESS_COUNT];
  atomic_bool is_ready[STIFFNESS_COUNT];
  Ordering *orderings[STIFFNESS_COUNT];
  size_t part_size; /* instances, as the first program was planned at first */
  BatchReviewer reviewer;
  /* Batches share it, and planning again for smaller work-groups holds it alone. */
  pthread_rwlock_t planning;
  size_t replannings, group_limits[STIFFNESS_COUNT]; /* 0 where the device's limit holds */
};

static bool factorises(Engine *engine) {
  if (engine->has_jacobian) return engine->factorises;
  jacobian_free(&engine->jacobian); /* of an attempt that failed */
  engine->factorises = jacobian_build(&engine->jacobian, &engine->system, engine->problem->process);
  if (!engine->factorises) jacobian_free(&engine->jacobian);
  engine->has_jacobian = true;
  return engine->factorises;
}

static bool plan_solver(Engine *engine, Stiffness stiffness, Error *error) {
  Solver *solver = &engine->solvers[stiffness];
  bool exact = stiffness != NOT_STIFF && factorises(engine);
  DeviceInfo device = engine->device;
  if (engine->group_limits[stiffness]) device.max_group_size = engine->group_limits[stiffness];
  Target target = target_for(&engine->plan, &engine->system, &device, stiffness,
                             exact ? &engine->jacobian : NULL);
  solver_free(solver); /* of an attempt that failed */
  solver->device = &engine->device;
  program_generate(&solver->program, &engine->system, engine->problem, target);
  solver->parameter_count = engine->problem->varied_count;
  solver->time_count = engine->problem->time_count;
  return solver_fit(solver, error);
}

static bool plan_engine(Engine *engine, EngineOptions options, Notes *notes, Error *error) {
  const Problem *problem = engine->problem;
  EnginePlan *plan = &engine->plan;
  System *system = &engine->system;
  if (!choose_precision(plan, problem, &engine->device, options.precision, notes, error))
    return false;
  bool single = plan->precision == PRECISION_F32;
  if (!system_build(system, problem, time_slack(single), notes, error)) return false;
  if (single) warn_of_close_events(system, problem, notes);
  engine->exponents = exponents_new(system, problem);
  if (single && !scale_system(system, problem, &engine->exponents, error)) return false;
  system_find_linear_form(system);
  if (!choose_strategy(plan, system, &engine->device, options.strategy, error)) return false;
  if (plan->strategy == STRATEGY_BLAS && system->linear.holds && !system->steady)
    notes_add(
        notes, NOTE_INFO,
        "this model is linear, so blas leaves it to the exact integrator in the groups kernel");
  if (strategy_has_barriers(plan->strategy) && barriers_need_plain_build(&engine->device))
    notes_add(notes, NOTE_INFO,
              "PoCL before version 4 runs %s unoptimised, hundreds of times slower than lanes",
              strategy_name(plan->strategy));
  if (!stagings_prepare(&engine->stagings, problem, notes, error)) return false;
  engine->first = system->steady && system->moves ? STIFF_THROUGHOUT : NOT_STIFF;
  if (!plan_solver(engine, engine->first, error)) return false;
  const Solver *solver = &engine->solvers[engine->first];
  const Program *program = &solver->program;
  plan->equations = system->controlled_size;
  plan->bytes_per_instance = solver_bytes_per_team(solver) / program->target.width;
  plan->flops_per_rate = program->rates.flops;
  engine->part_size = solver->most * program->target.width;
  engine_use_cores(engine, os_core_count());
  return true;
}

Engine *engine_open(const Problem *problem, const DeviceInfo *device, EngineOptions options,
                    Notes *notes, Error *error) {
  Engine *engine = allocate(1, sizeof *engine);
  engine->problem = problem;
  engine->device = *device;
  pthread_rwlock_init(&engine->planning, NULL);
  pipeline_open(&engine->pipeline);
  stagings_open(&engine->stagings);
  for (size_t i = 0; i < COUNT_OF(engine->orderings); i++)
    engine->orderings[i] = ordering_new(problem->varied_count);
  if (plan_engine(engine, options, notes, error)) return engine;
  engine_close(engine);
  return NULL;
}

void engine_close(Engine *engine) {
  if (!engine) return;
  for (size_t i = 0; i < COUNT_OF(engine->solvers); i++) solver_free(&engine->solvers[i]);
  jacobian_free(&engine->jacobian);
  for (size_t i = 0; i < COUNT_OF(engine->orderings); i++) ordering_free(engine->orderings[i]);
  stagings_close(&engine->stagings);
  pipeline_close(&engine->pipeline);
  pthread_rwlock_destroy(&engine->planning);
  exponents_free(&engine->exponents);
  system_free(&engine->system);
  release(engine);
}

const EnginePlan *engine_plan(const Engine *engine) { return &engine->plan; }

char *engine_source(const Engine *engine) {
  return duplicate_string(engine->solvers[engine->first].program.source.data);
}

void engine_use_cores(Engine *engine, size_t cores) {
  stagings_limit(&engine->stagings, &engine->solvers[engine->first], engine->problem, cores);
}

size_t engine_thread_count(const Engine *engine) { return engine->stagings.most; }

/* A batch's few stiff instances have the device to themselves, which pays only in a large batch. */
size_t engine_batch_size(const Engine *engine) {
  size_t parts = 1;
  for (Stiffness stiffness = 0; stiffness < STIFFNESS_COUNT; stiffness++)
    if (stiffness != engine->first && engine->is_ready[stiffness]) parts = 8;
  return parts * engine->part_size;
}

DeviceTime engine_device_time(Engine *engine) { return pipeline_time(&engine->pipeline); }

void engine_restart_clock(Engine *engine) { pipeline_restart_clock(&engine->pipeline); }

typedef struct {
  Engine *engine;
  Stiffness stiffness;
} SolverChoice;

static bool make_ready(void *choice, Error *error) {
  Engine *engine = ((SolverChoice *)choice)->engine;
  Stiffness stiffness = ((SolverChoice *)choice)->stiffness;
  Solver *solver = &engine->solvers[stiffness];
  engine->is_ready[stiffness] =
      solver->loaded ||
      ((solver->most || plan_solver(engine, stiffness, error)) &&
       solver_load(solver, &engine->system, engine->problem, engine->plan.solver, error));
  return engine->is_ready[stiffness];
}

typedef struct {
  Engine *engine;
  Batch *batch;
  PartsTally tally;
} EngineCall;

/* A NULL list stands for the batch's first `count` instances. */
static bool solve_listed(EngineCall *call, Stiffness stiffness, Batch *batch, size_t *list,
                         size_t count, Error *error) {
  Engine *engine = call->engine;
  if (!count) return true;
  if (!engine->is_ready[stiffness] &&
      !pipeline_run_alone(&engine->pipeline, make_ready, &(SolverChoice){engine, stiffness}, error))
    return false;
  for (size_t i = 0; batch->programs && list && i < count; i++)
    batch->programs[list[i]] = (uint8_t)stiffness;
  if (batch->programs && !list) memset(batch->programs, (int)stiffness, count);
  PartsJob job = {.problem = engine->problem,
                  .exponents = &engine->exponents,
                  .solver = &engine->solvers[stiffness],
                  .ordering = engine->orderings[stiffness],
                  .pipeline = &engine->pipeline,
                  .stagings = &engine->stagings,
                  .batch = batch,
                  .list = list,
                  .count = count};
  return parts_solve(job, &call->tally, error);
}

static bool has_recycle(const Process *process) {
  for (size_t i = 0; i < process->flow_count; i++)
    if (process->flows[i].to && process->flows[i].to < process->flows[i].from) return true;
  return false;
}

static bool find_jacobian(void *engine, Error *error) {
  (void)error;
  factorises(engine);
  return true;
}

/* Sets the last status for which the method for stiff losses is tried; 0 if there is none. Beyond
 * about 300 classes that aggregate, factorising costs so much that anything is worth a try. */
static bool choose_losses_first(Engine *engine, bool any_throughout, uint8_t *last, Error *error) {
  *last = 0;
  if (!engine->system.fastest_rate) return true;
  if (!has_recycle(engine->problem->process)) *last = STATUS_STIFF_LOSSES;
  if (*last && !any_throughout) return true;
  if (!engine->has_jacobian && !pipeline_run_alone(&engine->pipeline, find_jacobian, engine, error))
    return false;
  if (!engine->factorises || engine->jacobian.work > 50 * (double)engine->jacobian.form.entry_count)
    *last = STATUS_STIFF;
  return true;
}

/* Lists the instances whose first status asks for another integrator, up to the status `last`. */
static size_t list_stiff(const Problem *problem, const Batch *batch, uint8_t last, size_t *list) {
  size_t count = 0;
  for (size_t i = 0; i < batch->count; i++) {
    uint8_t status = batch->status[i * problem->time_count];
    if (status >= STATUS_STIFF_LOSSES && status <= last) list[count++] = i;
  }
  return count;
}

static bool solve_stiff(EngineCall *call, Batch *batch, Error *error) {
  const Problem *problem = call->engine->problem;
  size_t *list = allocate(call->tally.stiff, sizeof *list);
  bool any_throughout = list_stiff(problem, batch, STATUS_STIFF_LOSSES, list) < call->tally.stiff;
  uint8_t last = 0;
  bool ok = choose_losses_first(call->engine, any_throughout, &last, error) &&
            solve_listed(call, STIFF_IN_LOSSES, batch, list, list_stiff(problem, batch, last, list),
                         error) &&
            solve_listed(call, STIFF_THROUGHOUT, batch, list,
                         list_stiff(problem, batch, STATUS_STIFF, list), error);
  release(list);
  return ok;
}

static bool solve_range(EngineCall *call, size_t first, size_t count, Error *error) {
  if (!count) return true;
  Batch range = batch_part(call->engine->problem, call->batch, first, count);
  call->tally.stiff = 0;
  return solve_listed(call, call->engine->first, &range, NULL, count, error) &&
         (!call->tally.stiff || solve_stiff(call, &range, error));
}

static bool solve_batch(void *data, Error *error) {
  EngineCall *call = data;
  Engine *engine = call->engine;
  size_t count = call->batch->count;
  /* A first few tell how to order the rest. So few would leave a GPU idle. */
  bool pilots = engine->device.kind == DEVICE_CPU && count / 8 >= PILOT_INSTANCES &&
                !ordering_has_learnt(engine->orderings[engine->first]);
  size_t pilot = pilots ? PILOT_INSTANCES : 0;
  return solve_range(call, 0, pilot, error) && solve_range(call, pilot, count - pilot, error);
}

static bool abandon_solvers(void *data, Error *error) {
  (void)error;
  Engine *engine = data;
  for (size_t i = 0; i < COUNT_OF(engine->solvers); i++) solver_abandon(&engine->solvers[i]);
  return true;
}

/* A kernel that needs many registers may allow smaller work-groups than its device does. */
static bool shrink_groups(void *data, Error *error) {
  Engine *engine = data;
  bool shrinks = false;
  for (Stiffness stiffness = 0; stiffness < STIFFNESS_COUNT; stiffness++) {
    size_t limit = engine->solvers[stiffness].group_limit, before = engine->group_limits[stiffness];
    if (!limit || (before && limit >= before)) continue;
    if (limit < FEWEST_IN_TEAM && strategy_has_barriers(engine->plan.strategy))
      return fail_input(error,
                        "%s allows this model's kernels only %zu work-items in a group, too few "
                        "for %s; use lanes",
                        engine->device.name, limit, strategy_name(engine->plan.strategy));
    engine->group_limits[stiffness] = limit;
    engine->is_ready[stiffness] = false;
    engine->replannings++;
    if (!plan_solver(engine, stiffness, error)) return false;
    shrinks = true;
  }
  return shrinks;
}

static bool solve_and_replan(EngineCall *call, Error *error) {
  Engine *engine = call->engine;
  for (Error cause;;) {
    pthread_rwlock_rdlock(&engine->planning);
    size_t replannings = engine->replannings;
    call->tally = (PartsTally){0};
    bool ok = attempt(solve_batch, call, &cause), is_refused = false;
    if (!ok) pipeline_run_alone(&engine->pipeline, abandon_solvers, engine, &(Error){0});
    for (size_t i = 0; !ok && i < COUNT_OF(engine->solvers); i++)
      is_refused = is_refused || engine->solvers[i].group_limit;
    pthread_rwlock_unlock(&engine->planning);
    if (ok) return true;
    if (is_refused) {
      pthread_rwlock_wrlock(&engine->planning);
      ok = engine->replannings != replannings || attempt(shrink_groups, engine, &cause);
      pthread_rwlock_unlock(&engine->planning);
    }
    if (ok) continue;
    *error = cause;
    return false;
  }
}

static bool solve_and_review(void *data, Error *error) {
  EngineCall *call = data;
  Batch *batch = call->batch;
  BatchReviewer reviewer = call->engine->reviewer;
  if (!reviewer.review || batch->programs) return solve_and_replan(call, error);
  batch->programs = allocate(batch->count, 1);
  bool ok = solve_and_replan(call, error) && reviewer.review(reviewer.data, batch, error);
  release(batch->programs);
  return ok;
}

void engine_use_reviewer(Engine *engine, BatchReviewer reviewer) { engine->reviewer = reviewer; }

bool engine_solve_timed(Engine *engine, Batch *batch, double *seconds, Error *error) {
  Batch copy = *batch;
  EngineCall call = {.engine = engine, .batch = &copy};
  bool ok = attempt(solve_and_review, &call, error);
  batch->rate_evaluations = call.tally.rate_evaluations;
  *seconds = call.tally.seconds;
  return ok;
}

bool engine_solve(Engine *engine, Batch *batch, Error *error) {
  return engine_solve_timed(engine, batch, &(double){0}, error);
}
