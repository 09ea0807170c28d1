#include "engine/host/routines.h"

#include "expr/runs.h"
#include "expr/walk.h"
#include "model/system/grids.h"
#include "model/system/pulses.h"

#include <float.h>
#include <string.h>

static Expr value_for(const Variable *variable, HostRoutineName name) {
  switch (name) {
  case HOST_START: return variable->initial;
  case HOST_RATES: return variable->rate;
  case HOST_EVENTS: return variable->updated ? variable->updated : variable->leaf;
  case HOST_IMPLICIT: return variable->implicit;
  default: return NO_EXPR;
  }
}

static void add_roots(const System *system, HostRoutineName name, ExprList *roots) {
  const Expr signals[HOST_ROUTINE_COUNT][3] = {
      [HOST_START] = {system->start_status, system->number_weights},
      [HOST_RATES] = {system->switches, system->fastest_rate},
      [HOST_NEXT_EVENT] = {system->next_event},
      [HOST_OUTPUTS] = {system->status, system->at_top, system->changed},
      [HOST_IMPLICIT] = {system->switches}};
  for (size_t i = 0; i < COUNT_OF(*signals); i++)
    APPEND(roots->items, roots->count, signals[name][i]);
  for (size_t i = 0; i < system->variable_count; i++)
    APPEND(roots->items, roots->count, value_for(&system->variables[i], name));
  for (size_t i = 0; name == HOST_OUTPUTS && i < system->output_count; i++)
    APPEND(roots->items, roots->count, system->outputs[i]);
  for (size_t i = 0; name == HOST_TRACKED && i < system->tracked_count; i++)
    for (size_t k = 0; k < TRACKED_SIGNALS; k++)
      APPEND(roots->items, roots->count, system->tracked[i].signals[k]);
}

static void add_step_checks(const HostRoutines *routines, HostRoutineName name, ExprList *roots) {
  if (name == HOST_COURSE) APPEND(roots->items, roots->count, routines->course);
  for (size_t i = 0; name == HOST_REGROWTH && i < routines->regrowth.count; i++) {
    APPEND(roots->items, roots->count, routines->regrowth.items[i].turnover);
    APPEND(roots->items, roots->count, routines->regrowth.items[i].supply);
    APPEND(roots->items, roots->count, routines->regrowth.items[i].gain);
  }
}

/* Building fills each table and list of indices, and evaluates the laws to check them. The survey
 * before a grid is pruned leaves no trace in the graph. */
static double building_work(const Graph *graph, const Problem *problem) {
  double work =
      1e5 + (may_prune(problem->process) ? 2e4 * (double)problem->shape->grid.class_count : 0);
  for (Expr e = 1; (size_t)e < graph->count; e++) {
    Node node = expr_node(graph, e);
    size_t size = expr_size(graph, e);
    work += 600 + (node.op == OP_TABLE ? 20 * (double)size : 3 * node_work(graph, node, size));
  }
  return work;
}

static double sort_entries(System *system) {
  size_t count = 0;
  Expr **places = system_roots(system, &count), *roots = allocate(count, sizeof *roots);
  for (size_t i = 0; i < count; i++) roots[i] = *places[i];
  double work = expr_sort_entries(&system->graph, roots, count);
  for (size_t i = 0; i < count; i++) *places[i] = roots[i];
  release(roots);
  release(places);
  return work;
}

void routines_prepare(HostRoutines *routines, const Problem *problem) {
  System *system = &routines->system;
  Tape *tape = &routines->tape;
  routines->work = building_work(&system->graph, problem);
  routines->work += sort_entries(system);
  routines->parameters = arena_allocate(&routines->arena, problem->varied_count, sizeof(double));
  routines->course = course_of_rates(system, DBL_EPSILON);
  routines->regrowth = states_that_regrow(system, least_followed(false));
  routines->revived = arena_allocate(&routines->arena, system->state_size, sizeof(bool));
  routines->state = arena_allocate(&routines->arena, 2 * system->state_size, sizeof(double));
  routines->held = arena_allocate(&routines->arena, system->held_count, sizeof(double));
  routines->bindings = (Bindings){
      .parameters = routines->parameters, .state = routines->state, .held = routines->held};

  ExprList roots = {0};
  size_t starts[HOST_ROUTINE_COUNT + 1] = {0};
  for (HostRoutineName name = 0; name < HOST_ROUTINE_COUNT; name++) {
    add_roots(system, name, &roots);
    add_step_checks(routines, name, &roots);
    starts[name + 1] = roots.count;
  }
  tape_open(tape, &system->graph, roots.items, roots.count, &routines->bindings);
  const size_t ends[] = {starts[HOST_IMPLICIT], roots.count};
  for (size_t i = 0; i < COUNT_OF(ends); i++) {
    routines->per_instance[i] = tape_list(tape, roots.items, ends[i], LEVEL_INSTANCE);
    routines->per_event[i] = tape_list(tape, roots.items, ends[i], LEVEL_HELD);
  }
  for (HostRoutineName name = 0; name < HOST_ROUTINE_COUNT; name++)
    routines->lists[name] =
        tape_list(tape, roots.items + starts[name], starts[name + 1] - starts[name], LEVEL_DYNAMIC);
  release(roots.items);
  routines->work += tape->work;
}

void routines_free(HostRoutines *routines) {
  tape_free(&routines->tape);
  release(routines->regrowth.items);
  system_free(&routines->system);
  arena_free(&routines->arena);
}

static void round_all(double *values, size_t count, int bits) {
  const uint64_t half = UINT64_C(1) << (DBL_MANT_DIG - bits - 1);
  for (size_t i = 0; i < count; i++) {
    if (!isfinite(values[i])) continue;
    uint64_t pattern = 0;
    memcpy(&pattern, &values[i], sizeof pattern);
    pattern = (pattern + half) & ~(2 * half - 1);
    memcpy(&values[i], &pattern, sizeof pattern);
  }
}

static void run_rounded(HostRoutines *routines, InstructionList list) {
  round_all(routines->state, routines->system.state_size, routines->blur.bits);
  round_all(&routines->bindings.time, 1, routines->blur.bits);
  for (size_t i = 0; i < list.count; i++) {
    list.items[i].run(&list.items[i]);
    round_all(list.items[i].out, list.items[i].count, routines->blur.bits);
  }
}

void routines_run_list(HostRoutines *routines, InstructionList list) {
  if (routines->blur.bits)
    run_rounded(routines, list);
  else
    instructions_run(list);
  routines->work += list.work;
}

void routines_run(HostRoutines *routines, HostRoutineName name, double time, double step) {
  routines->bindings.time = time;
  routines->bindings.step = step;
  /* What must agree with the solver's own clock is never blurred. */
  int bits = routines->blur.bits;
  if (name == HOST_EVENTS || name == HOST_NEXT_EVENT || name == HOST_COURSE)
    routines->blur.bits = 0;
  routines_run_list(routines, routines->lists[name]);
  routines->blur.bits = bits;
}

void routines_collect(const HostRoutines *routines, HostRoutineName name, double *state,
                      double *held) {
  const System *system = &routines->system;
  for (size_t i = 0; i < system->variable_count; i++) {
    const Node *leaf = &system->graph.nodes[system->variables[i].leaf];
    if (leaf->op == OP_HELD && !held) continue;
    double *out = (leaf->op == OP_HELD ? held : state) + leaf->id;
    size_t size = expr_size(&system->graph, system->variables[i].leaf);
    Expr value = value_for(&system->variables[i], name);
    if (value && routines->tape.values[value].count > 1)
      memcpy(out, routines->tape.values[value].items, size * sizeof *out);
    else
      for (size_t k = 0; k < size; k++) out[k] = routines_value(routines, value);
  }
}
