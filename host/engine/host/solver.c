/* What happens between the steps, as in kernels/stops.cl: every output time and event is a stop. */
#include "engine/host/solver.h"

#include "base/context.h"
#include "codegen/target.h"
#include "engine/host/residue.h"
#include "engine/host/stepping.h"
#include "engine/host/trackers.h"
#include "engine/options.h"
#include "engine/stability/stability.h"
#include "model/system/linear.h"
#include "model/system/steady.h"
#include "model/system/system.h"

#include <math.h>
#include <string.h>

static const double WORK_BETWEEN_CHECKS = 1e6;

struct HostSolver {
  const Problem *problem;
  Stepper stepper;
  HostTrackers *trackers;
  Stability *stability; /* NULL unless the problem finds it */
  double *next_held;
  double checked_at; /* the work when it last asked whether to go on */

  /* Of the present instance. */
  double most_work, next_event;
  bool implicit_ready;
};

static bool prepare(void *data, Error *error) {
  HostSolver *solver = data;
  Stepper *stepper = &solver->stepper;
  HostRoutines *routines = &stepper->routines;
  const Problem *problem = solver->problem;
  const System *system = &routines->system;
  if (!system_build(&routines->system, problem, time_slack(false), NULL, error)) return false;
  if (system->steady) system_find_linear_form(&routines->system);
  routines_prepare(routines, problem);
  stepper->process = problem->process;
  double **const arrays[] = {
      &stepper->y,      &stepper->error,       &stepper->peaks,        &stepper->volume_weights,
      &stepper->change, &stepper->time_slopes, &stepper->window_start, &stepper->window_sum};
  for (size_t i = 0; i < COUNT_OF(arrays); i++)
    *arrays[i] = arena_allocate(&routines->arena, system->state_size, sizeof(double));
  for (size_t i = 0; i < HOST_SLOPES; i++)
    stepper->slopes[i] = arena_allocate(&routines->arena, system->state_size, sizeof(double));
  solver->next_held = arena_allocate(&routines->arena, system->held_count, sizeof(double));
  for (size_t i = 0; system->number_weights && i < system->particle_size; i++)
    stepper->volume_weights[i] = 1 / routines->tape.values[system->number_weights].items[i];
  solver->trackers = trackers_new(stepper);
  stepper->last_time = problem->times[problem->time_count - 1];
  if (!problem->finds_stability) return true;
  solver->stability = stability_open(problem, NULL, error);
  return solver->stability != NULL;
}

HostSolver *host_solver_open(const Problem *problem, Error *error) {
  HostSolver *solver = allocate(1, sizeof *solver);
  solver->problem = problem;
  if (attempt(prepare, solver, error)) return solver;
  host_solver_close(solver);
  return NULL;
}

void host_solver_close(HostSolver *solver) {
  if (!solver) return;
  stability_close(solver->stability);
  factors_close(solver->stepper.factors);
  routines_free(&solver->stepper.routines);
  release(solver);
}

void host_solver_blur(HostSolver *solver, Blur blur) { solver->stepper.routines.blur = blur; }

double host_solver_work(const HostSolver *solver) { return solver->stepper.routines.work; }

double host_solver_rate_work(const HostSolver *solver) {
  return solver->stepper.routines.lists[HOST_RATES].work;
}

/* Whether the instance is still being solved, and may do this much more. */
static bool affords(HostSolver *solver, double work) {
  Status *status = &solver->stepper.control.status;
  if (*status == STATUS_OK && host_solver_work(solver) + work > solver->most_work)
    *status = STATUS_MAX_STEPS;
  return *status == STATUS_OK;
}

static bool run_list(HostSolver *solver, InstructionList list) {
  if (!affords(solver, list.work)) return false;
  routines_run_list(&solver->stepper.routines, list);
  return true;
}

static bool run_at_present_state(HostSolver *solver, HostRoutineName name, double time) {
  HostRoutines *routines = &solver->stepper.routines;
  if (!affords(solver, routines->lists[name].work)) return false;
  memcpy(routines->state, solver->stepper.y, routines->system.state_size * sizeof(double));
  if (name == HOST_OUTPUTS && routines->blur.residue > 0) add_residue(&solver->stepper);
  routines_run(routines, name, time, 0);
  return true;
}

/* Takes the state and the held values that a routine gives. */
static void replace_state(HostSolver *solver, HostRoutineName name) {
  Stepper *stepper = &solver->stepper;
  HostRoutines *routines = &stepper->routines;
  double time = stepper->control.time;
  if (!run_at_present_state(solver, name, time)) return;
  routines_collect(routines, name, stepper->y, solver->next_held);
  memcpy(routines->held, solver->next_held, routines->system.held_count * sizeof(double));
  stepper->control.has_slope = false;
  run_list(solver, routines->per_event[0]);
  if (solver->implicit_ready) run_list(solver, routines->per_event[1]);
  if (routines->system.next_event && run_at_present_state(solver, HOST_NEXT_EVENT, time))
    solver->next_event = routines_value(routines, routines->system.next_event);
  if (stepper->control.status == STATUS_OK) trackers_restart(solver->trackers);
}

static void start_instance(HostSolver *solver, const Batch *instance) {
  Stepper *stepper = &solver->stepper;
  HostRoutines *routines = &stepper->routines;
  const System *system = &routines->system;
  StepControl *c = &stepper->control;
  *c = (StepControl){0};
  solver->next_event = INFINITY;
  solver->implicit_ready = false;
  for (size_t i = 0; i < solver->problem->varied_count; i++)
    routines->parameters[i] = instance->values[i];
  run_list(solver, routines->per_instance[0]);
  trackers_clear(solver->trackers);
  replace_state(solver, HOST_START);
  if (c->status != STATUS_OK) return;
  double size = 0;
  for (size_t i = 0; i < system->state_size; i++) {
    if (i < system->particle_size) c->largest_volume += fabs(stepper->y[i]);
    stepper->peaks[i] = fabs(stepper->y[i]);
    size += stepper->peaks[i];
  }
  for (size_t i = 0; i < system->held_count; i++) size += fabs(routines->held[i]);
  c->status = (Status)routines_value(routines, system->start_status);
  if (c->status == STATUS_OK && !isfinite(size)) c->status = STATUS_NONFINITE;
  if (c->status != STATUS_OK || !system->steady || !system->moves) return;
  stepper->last_time = 1; /* the scale of the first step, in place of an end */
  treat_as_stiff(stepper);
  begin_settling(stepper);
}

static void take_step(HostSolver *solver) {
  Stepper *stepper = &solver->stepper;
  StepControl *c = &stepper->control;
  if (c->method == STEPS_IMPLICIT && !solver->implicit_ready)
    solver->implicit_ready = run_list(solver, stepper->routines.per_instance[1]) &&
                             run_list(solver, stepper->routines.per_event[1]);
  if (!stepper->routines.system.moves || c->stop <= c->time)
    c->time = larger(c->time, c->stop);
  else if (affords(solver, step_work(stepper)))
    try_step(stepper);
  trackers_follow(solver->trackers);
  if (++c->steps > stepper->settings.max_steps && c->status == STATUS_OK) {
    c->status = STATUS_MAX_STEPS;
    if (c->chatter > 0.1) c->remarks |= REMARK_SWITCHING;
  }
}

/* Events at that time are applied too. */
static bool advance_to(HostSolver *solver, double time, Error *error) {
  StepControl *c = &solver->stepper.control;
  for (bool arrived = time == 0; !arrived && c->status == STATUS_OK;) {
    if (host_solver_work(solver) > solver->checked_at + WORK_BETWEEN_CHECKS) {
      solver->checked_at = host_solver_work(solver);
      if (!may_go_on(error)) return false;
    }
    c->stop = smaller(time, solver->next_event);
    take_step(solver);
    if (c->time < c->stop) continue;
    double now = c->time * (1 + time_slack(false));
    if (solver->next_event <= now) replace_state(solver, HOST_EVENTS);
    arrived = time <= now;
    /* A step to an output time does not count against the limit, and one to an event little. */
    c->steps -= arrived ? 1 : 1 - 0.0078125;
  }
  return true;
}

static double reported(const HostSolver *solver, Expr output, size_t i) {
  if (solver->stepper.control.status != STATUS_OK) return NAN;
  ArrayView values = solver->stepper.routines.tape.values[output];
  double value = output ? values.items[values.count > 1 ? i : 0] : 0;
  return isfinite(value) ? value : NAN;
}

static void observe(HostSolver *solver, const Batch *instance, size_t time, uint8_t *remarks) {
  const Problem *problem = solver->problem;
  const HostRoutines *routines = &solver->stepper.routines;
  const System *system = &routines->system;
  Status *status = &solver->stepper.control.status;
  if (run_at_present_state(solver, HOST_OUTPUTS, fmin(problem->times[time], STEADY_TIME)))
    *status = (Status)routines_value(routines, system->status);
  bool valid = *status == STATUS_OK;
  instance->status[time] = (uint8_t)*status;
  if (valid && routines_value(routines, system->at_top) != 0) *remarks |= REMARK_AT_TOP;
  if (!valid || routines_value(routines, system->changed) != 0)
    *remarks &= (uint8_t)~REMARK_UNCHANGED;
  size_t outputs = problem->output_count, size = batch_distribution_size(problem);
  for (size_t i = 0; i < outputs; i++)
    instance->outputs[time * outputs + i] = reported(solver, system->outputs[i], 0);
  for (size_t i = 0; instance->distributions && i < size; i++) {
    size_t classes = problem->shape->grid.class_count;
    instance->distributions[time * size + i] =
        reported(solver, system->outputs[outputs + i / classes], i % classes);
  }
}

static void add_stability(HostSolver *solver, const Batch *instance) {
  HostRoutines *routines = &solver->stepper.routines;
  const System *system = &routines->system;
  double *input = stability_inputs(solver->stability);
  for (size_t k = system->output_count - system->hidden_count; k < system->output_count; k++)
    for (size_t i = 0; i < expr_size(&system->graph, system->outputs[k]); i++)
      *input++ = reported(solver, system->outputs[k], i);
  routines->work += stability_fill(solver->stability, instance);
}

static bool solve_instance(HostSolver *solver, const Batch *instance, Error *error) {
  const Problem *problem = solver->problem;
  uint8_t remarks = solver->stepper.last_time > 0 ? REMARK_UNCHANGED : 0;
  start_instance(solver, instance);
  for (size_t time = 0; time < problem->time_count; time++) {
    if (!advance_to(solver, fmin(problem->times[time], STEADY_TIME), error)) return false;
    observe(solver, instance, time, &remarks);
  }
  double *last_row = instance->outputs + (problem->time_count - 1) * problem->output_count;
  if (solver->stepper.control.status == STATUS_OK)
    trackers_report(solver->trackers, last_row, instance->magnitudes);
  spread_outputs_over_time(problem, instance->outputs);
  remarks |= solver->stepper.control.remarks;
  if (instance->remarks) *instance->remarks = remarks;
  if (solver->stability) add_stability(solver, instance);
  return true;
}

bool host_solve(HostSolver *solver, SolverSettings settings, Batch *batch, double most_work,
                Error *error) {
  Stepper *stepper = &solver->stepper;
  stepper->settings =
      (SolverSettings){fmax(settings.rtol, LEAST_RTOL[PRECISION_F64]),
                       fmax(settings.atol, LEAST_ATOL[PRECISION_F64]), settings.max_steps};
  stepper->evaluations = 0;
  double before = host_solver_work(solver);
  for (size_t i = 0; i < batch->count; i++) {
    double work = host_solver_work(solver);
    solver->most_work = work + (most_work - (work - before)) / (double)(batch->count - i);
    Batch instance = batch_part(solver->problem, batch, i, 1);
    if (!may_go_on(error) || !solve_instance(solver, &instance, error)) return false;
  }
  batch->rate_evaluations = stepper->evaluations;
  return true;
}
