#include "base/limits.h"
#include "model/mechanisms/tensor.h"
#include "problem/status.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Less change than this, over a whole run, suggests a rate in the wrong unit. */
static const double LEAST_CHANGE = 1e-4;
enum { FEWEST_STEPS_THROUGH_TIME_LAWS = 32, FEWEST_STEPS_THROUGH_TIME_SWITCHES = 512 };

/* A nominal value outside its range, such as a placeholder of 0 or 1, stands for no instance. */
static double typical_value(const Parameter *parameter) {
  double low = parameter->low, high = parameter->high;
  if (parameter->nominal >= low && parameter->nominal <= high) return parameter->nominal;
  return low > 0 ? sqrt(low) * sqrt(high) : low / 2 + high / 2;
}

static void bind_parameters(Lowering *lowering) {
  const Problem *problem = lowering->problem;
  Graph *graph = lowering->graph;
  lowering->parameters = arena_allocate(&graph->arena, problem->parameter_count, sizeof(Expr));
  for (size_t i = 0; i < problem->parameter_count; i++)
    lowering->parameters[i] = expr_setting(graph, &problem->parameters[i].nominal);
  double *nominal = new_table(lowering, problem->varied_count);
  for (size_t column = 0; column < problem->varied_count; column++) {
    lowering->parameters[problem->varied[column]] = expr_leaf(graph, OP_PARAMETER, column, 0);
    nominal[column] = typical_value(&problem->parameters[problem->varied[column]]);
  }
  lowering->system->nominal = nominal;
}

static void bind_grid(Lowering *lowering) {
  const Grid *grid = lowering->grid;
  Graph *graph = lowering->graph;
  size_t n = grid->count;
  if (!n) return;
  lowering->pivots =
      (Particles){{expr_table(graph, grid->volumes, n), expr_table(graph, grid->diameters, n)}};
  lowering->per_volume =
      expr_divide(graph, expr_number(graph, 1), lowering->pivots.fields[FIELD_VOLUME]);
  if (is_tensor(grid)) {
    bind_tensor_grid(lowering);
    return;
  }
  double *edge_volumes = new_table(lowering, n + 1);
  for (size_t i = 0; i <= n; i++) edge_volumes[i] = grid_volume(grid, grid->axes[0].edges[i]);
  lowering->edges = (Particles){
      {expr_table(graph, edge_volumes, n + 1), expr_table(graph, grid->axes[0].edges, n + 1)}};
}

static Expr initial_amounts(Scope *scope, const Compartment *vessel, Expr *overflow) {
  Graph *graph = scope->lowering->graph;
  if (!vessel->initial_shape.total.body)
    return distribution_amounts(scope, &vessel->initial, NO_EXPR, overflow);
  /* Where the replaced shape lies on the grid is of no concern. */
  Notes *notes = scope->lowering->notes;
  scope->lowering->notes = NULL;
  Expr ignored = NO_EXPR, own = distribution_amounts(scope, &vessel->initial, NO_EXPR, &ignored);
  scope->lowering->notes = notes;
  Expr shape = distribution_amounts(scope, &vessel->initial_shape, own, overflow);
  if (!own) return shape;
  scope->lowering->replaced_start = own;
  /* Taking a given volume as it is keeps the parameters of the old shape wholly out. */
  Expr volume =
      expr_select(graph, bind_law(scope, 0, vessel->initial.by_number, NULL),
                  expr_unary(graph, OP_SUM, own), bind_law(scope, 0, vessel->initial.total, NULL));
  return expr_multiply(graph, expr_divide(graph, shape, expr_unary(graph, OP_SUM, shape)), volume);
}

static bool is_updated(const Process *process, size_t state) {
  for (size_t i = 0; i < process->update_count; i++)
    for (size_t k = 0; k < process->updates[i].assignment_count; k++)
      if (process->updates[i].assignments[k].state == state) return true;
  return false;
}

/* In the top class, or on the fullest of a tensor grid's upper faces. */
static Expr volume_at_top(Lowering *lowering, Expr y) {
  Graph *graph = lowering->graph;
  if (!lowering->tensor) return expr_shift(graph, y, (int32_t)lowering->grid->count - 1, 0);
  Expr most = expr_dot(graph, upper_face(lowering, 0), y);
  for (size_t axis = 1; axis < lowering->grid->axis_count; axis++)
    most = expr_binary(graph, OP_MAX, most, expr_dot(graph, upper_face(lowering, axis), y));
  return most;
}

/* Variables come in the order of the compartments, then of the scalar states. */
static void add_variables(Scope *scope) {
  Lowering *lowering = scope->lowering;
  const Process *process = lowering->process;
  Graph *graph = lowering->graph;
  System *system = lowering->system;
  for (size_t c = 1; c <= process->compartment_count; c++) {
    const Compartment *vessel = compartment_of(scope, c);
    Expr overflow = NO_EXPR, initial = initial_amounts(scope, vessel, &overflow);
    Expr y = add_variable(lowering, OP_STATE, lowering->grid->count, initial)->leaf;
    scope->populations[c] = y;
    /* Where nothing grows, the top class is as good as any, unless it hides a tail of the start. */
    if (vessel->kernel.body || vessel->growth.body)
      overflow = expr_divide(graph, volume_at_top(lowering, y), expr_unary(graph, OP_SUM, y));
    watch_top(lowering, overflow);
  }
  system->particle_size = system->state_size;
  for (size_t i = 0; i < process->state_count; i++) {
    const ScalarState *state = &process->states[i];
    Expr initial = bind_law(scope, 0, state->initial, NULL);
    Expr leaf = add_variable(lowering, state->rate.body ? OP_STATE : OP_HELD, 0, initial)->leaf;
    scope->states[i] = state->rate.body || is_updated(process, i) ? leaf : initial;
  }
}

static Expr total_size(Graph *graph, Expr e) {
  Expr sizes = expr_unary(graph, OP_ABS, e);
  return e && graph->nodes[e].length ? expr_unary(graph, OP_SUM, sizes) : sizes;
}

static void add_watches(Lowering *lowering) {
  const Process *process = lowering->process;
  Graph *graph = lowering->graph;
  System *system = lowering->system;
  Expr zero = expr_number(graph, 0), negative = NO_EXPR, whole = NO_EXPR;
  for (size_t i = 0; i < process->compartment_count + process->state_count; i++) {
    const Variable *variable = &system->variables[i];
    if (variable->rate || variable->updated) {
      Expr change = total_size(graph, expr_subtract(graph, variable->leaf, variable->initial));
      Expr least = expr_scaled(graph, LEAST_CHANGE, total_size(graph, variable->initial));
      system->changed = expr_add(graph, system->changed,
                                 expr_binary(graph, OP_LESS, least ? least : zero, change));
    }
    if (i >= process->compartment_count) continue;
    negative = expr_add(graph, negative,
                        total_size(graph, expr_binary(graph, OP_MIN, variable->leaf, zero)));
    whole = expr_add(graph, whole, total_size(graph, variable->leaf));
    whole = expr_add(graph, whole, total_size(graph, variable->initial));
  }
  if (!system->changed) system->changed = expr_number(graph, 1);
  if (!negative) return;
  SolverSettings solver = lowering->problem->solver;
  Expr tolerated = expr_scaled(graph, 1e-3 + 100 * (solver.rtol + solver.atol), whole);
  system->status = expr_select(graph, expr_binary(graph, OP_LESS, tolerated, negative),
                               expr_number(graph, STATUS_NEGATIVE), NO_EXPR);
}

static bool drains(const Process *process, size_t compartment) {
  for (size_t i = 0; i < process->flow_count; i++)
    if (process->flows[i].from == compartment) return true;
  return false;
}

/* Once all particles have dissolved or drained, what is left is the solver's noise, and has no
 * size. */
static Scope without_residue(const Scope *scope) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  double atol = lowering->problem->solver.atol, share = fmin(fmax(1e3 * atol * atol, 1e-15), 1e-7);
  Scope cleared = scope_copy(scope, scope->timing);
  for (size_t c = 1; c <= lowering->process->compartment_count; c++) {
    Expr start = total_size(graph, lowering->system->variables[c - 1].initial);
    bool dissolves = compartment_of(scope, c)->growth.body;
    if (!start || !(dissolves || drains(lowering->process, c))) continue;
    Expr y = scope->populations[c],
         noise = expr_scaled(graph, dissolves ? share : 1e-3 * share, start);
    cleared.populations[c] =
        expr_select(graph, expr_binary(graph, OP_LESS, total_size(graph, y), noise), NO_EXPR, y);
  }
  return cleared;
}

static void add_outputs(Scope *scope) {
  const Problem *problem = scope->lowering->problem;
  const Process *process = problem->process;
  System *system = scope->lowering->system;
  for (size_t i = 0; i < problem->output_count; i++) {
    Expr output = bind_law(scope, 0, process->outputs[i], NULL);
    APPEND(system->outputs, system->output_count, output);
  }
  for (size_t i = 1; problem->distributions && i <= process->shape.population_count; i++) {
    Expr amounts = amounts_in_cells(scope->lowering, population_of(scope, i));
    APPEND(system->outputs, system->output_count, amounts);
  }
}

/* Nuclei and fines can be most of the particles with next to none of the volume. */
static void add_number_weights(Lowering *lowering) {
  const Process *process = lowering->process;
  const Grid *grid = lowering->grid;
  size_t size = lowering->system->particle_size;
  bool matters = lowering->counts_particles || lowering->problem->distributions;
  for (size_t i = 0; i < process->compartment_count; i++)
    matters =
        matters || process->compartments[i].growth.body || process->compartments[i].nucleation.body;
  if (!matters || !size) return;
  double *weights = new_table(lowering, size);
  for (size_t i = 0; i < size; i++) weights[i] = grid->volumes[0] / grid->volumes[i % grid->count];
  lowering->system->number_weights = expr_table(lowering->graph, weights, size);
}

/* `lowering` holds the problem, grid, slack and outlets. With `reached`, this is only a survey
 * of the cells that particles can reach. */
static bool lower(Lowering lowering, bool **reached) {
  const Problem *problem = lowering.problem;
  System *system = lowering.system;
  bind_parameters(&lowering);
  bind_grid(&lowering);
  Scope scope = scope_copy(&(Scope){.lowering = &lowering}, TIMING_EXACT);
  add_variables(&scope);
  add_balances(&scope);
  Scope reported = without_residue(&scope);
  add_outputs(&reported);
  add_watches(&lowering);
  add_number_weights(&lowering);
  if (!lowering.failed && reached) *reached = reachable_cells(&lowering);
  if (!lowering.failed && !reached) enforce_rules(&lowering);
  for (size_t i = 0; i < system->variable_count; i++) {
    Expr rate = system->variables[i].rate;
    system->moves = system->moves || rate;
    if (expr_uses(&system->graph, rate, OP_TIME))
      system->max_step = problem->times[problem->time_count - 1] / FEWEST_STEPS_THROUGH_TIME_LAWS;
  }
  if (expr_uses(&system->graph, system->switches, OP_TIME))
    system->max_step = problem->times[problem->time_count - 1] / FEWEST_STEPS_THROUGH_TIME_SWITCHES;
  if (!lowering.failed) note_replaced_parameters(&lowering);
  release(lowering.switches.items);
  if (lowering.tensor) release(lowering.tensor->shapes.items);
  release(lowering.rules);
  release(lowering.changes.items);
  return !lowering.failed;
}

/* A convolution needs every cell. */
static bool can_prune(const Process *process) {
  const Grid *grid = &process->grid;
  for (size_t i = 0; is_tensor(grid) && i < process->compartment_count; i++)
    if (process->compartments[i].kernel.body)
      return !axes_are_lattices(grid->axes, grid->axis_count);
  return is_tensor(grid);
}

bool system_build(System *system, const Problem *problem, double slack, Notes *notes,
                  Error *error) {
  const System empty = {.max_step = INFINITY};
  const Process *process = problem->process;
  Grid grid = process->grid;
  *system = empty;
  if (!limit_check(LIMIT_CELLS, (double)grid.count * (double)process->compartment_count, error))
    return false;
  Lowering lowering = {.problem = problem,
                       .process = process,
                       .grid = &grid,
                       .system = system,
                       .graph = &system->graph,
                       .error = error,
                       .slack = slack};
  if (can_prune(process)) {
    bool *reached = NULL;
    if (!lower(lowering, &reached)) return false;
    system_free(system);
    *system = empty;
    if (reached) grid = tensor_grid_pruned(&grid, reached, &system->graph.arena);
    release(reached);
  }
  lowering.notes = notes;
  return lower(lowering, NULL);
}

void system_free(System *system) {
  graph_free(&system->graph);
  release(system->variables);
  release(system->outputs);
  *system = (System){0};
}

Bindings system_start(const System *system, const double *parameters, Arena *arena) {
  double *state = arena_allocate(arena, system->state_size, sizeof *state);
  double *held = arena_allocate(arena, system->held_count, sizeof *held);
  Bindings start = {.parameters = parameters, .state = state, .held = held};
  for (size_t i = 0; i < system->variable_count; i++) {
    const Variable *variable = &system->variables[i];
    Node leaf = expr_node(&system->graph, variable->leaf);
    double *values = expr_evaluate(&system->graph, variable->initial, &start);
    if (values)
      memcpy((leaf.op == OP_HELD ? held : state) + leaf.id, values,
             expr_size(&system->graph, variable->leaf) * sizeof *values);
    release(values);
  }
  return start;
}

Expr **system_roots(System *system, size_t *count) {
  Expr *const singles[] = {&system->fastest_rate, &system->next_event, &system->start_status,
                           &system->status,       &system->at_top,     &system->changed,
                           &system->switches};
  Expr **roots = allocate(COUNT_OF(singles) + 4 * system->variable_count + system->output_count,
                          sizeof *roots);
  *count = 0;
  for (size_t i = 0; i < COUNT_OF(singles); i++) roots[(*count)++] = singles[i];
  for (size_t i = 0; i < system->output_count; i++) roots[(*count)++] = &system->outputs[i];
  for (size_t i = 0; i < system->variable_count; i++) {
    Variable *variable = &system->variables[i];
    Expr *const parts[] = {&variable->initial, &variable->rate, &variable->implicit,
                           &variable->updated};
    for (size_t k = 0; k < COUNT_OF(parts); k++) roots[(*count)++] = parts[k];
  }
  return roots;
}
