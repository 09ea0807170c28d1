#include "engine/engine.h"

#include "base/attempt.h"
#include "device/barriers.h"
#include "engine/choice.h"
#include "engine/event_timing.h"
#include "engine/packing.h"
#include "engine/solver.h"
#include "engine/target.h"
#include "model/system/linear.h"

struct Engine {
  const Problem *problem;
  DeviceInfo device;
  EnginePlan plan;
  System system;
  Exponents exponents;
  Stability *stability; /* NULL unless the problem finds it */
  Jacobian jacobian;
  bool has_jacobian, factorises;
  /* All but the first are made when an instance asks for them. */
  Stiffness first;
  Solver solvers[STIFFNESS_COUNT];
  Ordering orderings[STIFFNESS_COUNT];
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
  Target target = target_for(&engine->plan, &engine->system, &engine->device, stiffness,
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
  if (!choose_strategy(plan, system, &engine->device, options.strategy, error) ||
      (single && !scale_system(system, problem, &engine->exponents, error)))
    return false;
  if (strategy_has_barriers(plan->strategy) && barriers_need_plain_build(&engine->device))
    notes_add(notes, NOTE_INFO,
              "PoCL before version 4 runs %s unoptimised, hundreds of times slower than lanes",
              strategy_name(plan->strategy));
  if (problem->finds_stability) {
    engine->stability = stability_open(problem, notes, error);
    if (!engine->stability) return false;
  }
  system_find_linear_form(system);
  engine->first = system->steady && system->moves ? STIFF_THROUGHOUT : NOT_STIFF;
  if (!plan_solver(engine, engine->first, error)) return false;
  const Solver *solver = &engine->solvers[engine->first];
  const Program *program = &solver->program;
  plan->equations = system->controlled_size;
  plan->bytes_per_instance = solver_bytes_per_team(solver) / program->target.width;
  plan->flops_per_rate = program->rates.flops;
  return true;
}

Engine *engine_open(const Problem *problem, const DeviceInfo *device, EngineOptions options,
                    Notes *notes, Error *error) {
  Engine *engine = allocate(1, sizeof *engine);
  engine->problem = problem;
  engine->device = *device;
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
  for (size_t i = 0; i < COUNT_OF(engine->orderings); i++) ordering_free(&engine->orderings[i]);
  stability_close(engine->stability);
  exponents_free(&engine->exponents);
  system_free(&engine->system);
  release(engine);
}

const EnginePlan *engine_plan(const Engine *engine) { return &engine->plan; }

char *engine_source(const Engine *engine) {
  return duplicate_string(engine->solvers[engine->first].program.source.data);
}

static bool make_ready(Engine *engine, Stiffness stiffness, Error *error) {
  Solver *solver = &engine->solvers[stiffness];
  return solver->loaded ||
         ((solver->most || plan_solver(engine, stiffness, error)) &&
          solver_load(solver, &engine->system, engine->problem, engine->plan.solver, error));
}

/* Solves the listed instances in parts, unpacking each while the device works on the next.
 * Leaves in the list those that turned out to be stiff. */
static bool solve_listed(Engine *engine, Stiffness stiffness, Batch *batch, size_t *list,
                         size_t *count, Error *error) {
  size_t total = *count;
  if (!total) return true;
  if (!make_ready(engine, stiffness, error)) return false;
  Solver *solver = &engine->solvers[stiffness];
  const Target *target = &solver->program.target;
  if (!solver_reserve(solver, round_up(total, target->width) / target->width, error)) return false;
  /* Parts of equal size, so that the last does not leave the device half idle. */
  size_t most = solver->capacity * target->width, parts = round_up(total, most) / most;
  size_t each = round_up(round_up(total, parts) / parts, target->width * target->teams);
  Ordering *ordering = &engine->orderings[stiffness];
  ordering_sort(ordering, batch->values, list, total);
  BatchPart previous = {0};
  *count = 0;
  for (size_t number = 0, first = 0; first < total || previous.count; number++, first += each) {
    PartBuffers *buffers = &solver->buffers[number % 2], *other = &solver->buffers[1 - number % 2];
    BatchPart part = {batch,
                      NULL,
                      0,
                      engine->problem,
                      &solver->program,
                      &engine->exponents,
                      ordering,
                      engine->stability};
    if (first < total) {
      part.instances = list + first;
      part.count = total - first < each ? total - first : each;
    }
    size_t teams = round_up(part.count, target->width * target->teams) / target->width;
    if (teams && !(pack_parameters(&part, teams, buffers->host_parameters, error) &&
                   solver_begin(solver, buffers, teams, error)))
      return false;
    if (previous.count && !(solver_await(solver, other, error) &&
                            unpack_results(&previous, other->host_results, list, count, error)))
      return false;
    if (teams && !solver_finish(solver, first + each >= total, error)) return false;
    previous = part;
  }
  return true;
}

static bool has_recycle(const Process *process) {
  for (size_t i = 0; i < process->flow_count; i++)
    if (process->flows[i].to && process->flows[i].to < process->flows[i].from) return true;
  return false;
}

/* Beyond about 300 classes that aggregate, factorising costs so much that anything is worth a try.
 */
static bool tries_losses_first(Engine *engine, uint8_t status) {
  if (!engine->system.fastest_rate) return false;
  if (status == STATUS_STIFF_LOSSES && !has_recycle(engine->problem->process)) return true;
  return !factorises(engine) ||
         engine->jacobian.work > 50 * (double)engine->jacobian.form.entry_count;
}

/* Solves those of the listed instances that it suits, and leaves the rest in the list. */
static bool solve_stiff_losses(Engine *engine, Batch *batch, size_t *list, size_t *count,
                               Error *error) {
  size_t others = 0;
  for (size_t i = 0; i < *count; i++) {
    size_t instance = list[i];
    if (tries_losses_first(engine, batch->status[instance * engine->problem->time_count])) continue;
    list[i] = list[others];
    list[others++] = instance;
  }
  *count -= others;
  bool ok = solve_listed(engine, STIFF_IN_LOSSES, batch, list + others, count, error);
  *count += others;
  return ok;
}

static bool solve_range(Engine *engine, Batch *batch, size_t first, size_t count, Error *error) {
  size_t *list = allocate(count, sizeof *list);
  for (size_t i = 0; i < count; i++) list[i] = first + i;
  bool ok = solve_listed(engine, engine->first, batch, list, &count, error) &&
            solve_stiff_losses(engine, batch, list, &count, error) &&
            solve_listed(engine, STIFF_THROUGHOUT, batch, list, &count, error);
  release(list);
  return ok;
}

typedef struct {
  Engine *engine;
  Batch *batch;
} EngineCall;

static bool solve_batch(void *call, Error *error) {
  Engine *engine = ((EngineCall *)call)->engine;
  Batch *batch = ((EngineCall *)call)->batch;
  /* A first few tell how to order the rest. So few would leave a GPU idle. */
  bool pilots = engine->device.kind == DEVICE_CPU && batch->count / 8 >= PILOT_INSTANCES &&
                engine->orderings[engine->first].lessons < PILOT_INSTANCES;
  size_t pilot = pilots ? PILOT_INSTANCES : 0;
  batch->rate_evaluations = 0;
  return solve_range(engine, batch, 0, pilot, error) &&
         solve_range(engine, batch, pilot, batch->count - pilot, error);
}

bool engine_solve(Engine *engine, Batch *batch, Error *error) {
  if (attempt(solve_batch, &(EngineCall){engine, batch}, error)) return true;
  for (size_t i = 0; i < COUNT_OF(engine->solvers); i++) solver_abandon(&engine->solvers[i]);
  return false;
}
