#include "model/lowering/lowering.h"

#include "base/limits.h"

#include <stdarg.h>
#include <stdio.h>

static const double TOP_SHARE = 0.01;

void lowering_fail(Lowering *lowering, const char *format, ...) {
  if (lowering->failed) return;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(lowering->error->message, sizeof lowering->error->message, format, arguments);
  va_end(arguments);
  lowering->error->kind = ERROR_INPUT;
  lowering->failed = true;
}

bool lowering_allows_pairs(Lowering *lowering, double count) {
  Error *error = lowering->error;
  if (lowering->failed || limit_check(LIMIT_PAIRS, count, error)) return !lowering->failed;
  /* Each has a weight and a few indices, on the host and again on the device. */
  const double bytes_per_pair = 64;
  if (is_tensor(lowering->grid))
    error_set(
        error, ERROR_INPUT,
        "this model needs over %.3g GB of memory for its tables; use fewer classes along the "
        "grid's axes. Aggregation needs least on uniform axes, with a kernel of size alone (%s)",
        count * bytes_per_pair / 1e9, error->message);
  lowering->failed = true;
  return false;
}

void watch_top(Lowering *lowering, Expr share) {
  Graph *graph = lowering->graph;
  if (!share) return;
  Expr notable = expr_binary(graph, OP_LESS, expr_number(graph, TOP_SHARE), share);
  lowering->system->at_top = expr_add(graph, lowering->system->at_top, notable);
}

double *new_table(Lowering *lowering, size_t length) {
  return arena_allocate(&lowering->graph->arena, length, sizeof(double));
}

int32_t *new_indices(Lowering *lowering, size_t length) {
  return arena_allocate(&lowering->graph->arena, length, sizeof(int32_t));
}

Variable *add_variable(Lowering *lowering, Op op, size_t length, Expr initial) {
  System *system = lowering->system;
  size_t *used = op == OP_HELD ? &system->held_count : &system->state_size;
  Variable variable = {.leaf = expr_leaf(lowering->graph, op, *used, length), .initial = initial};
  *used += length ? length : 1;
  APPEND(system->variables, system->variable_count, variable);
  return &system->variables[system->variable_count - 1];
}

Particles particles_gather(Lowering *lowering, Particles from, const int32_t *indices,
                           size_t count) {
  for (size_t i = 0; i < COUNT_OF(from.fields); i++)
    from.fields[i] = expr_gather(lowering->graph, from.fields[i], indices, count);
  return from;
}

Particles particles_of_volume(Lowering *lowering, Expr volumes) {
  Graph *graph = lowering->graph;
  const Grid *grid = lowering->grid;
  Expr cube = expr_divide(graph, volumes, expr_number(graph, grid->shape_factor));
  Expr root = expr_number(graph, 1 / grid->shape_power);
  return (Particles){{volumes, grid->shape_power == 3 ? expr_unary(graph, OP_CBRT, cube)
                                                      : expr_binary(graph, OP_POWER, cube, root)}};
}

Scope scope_copy(const Scope *scope, Timing timing) {
  const Process *process = scope->lowering->process;
  Arena *arena = &scope->lowering->graph->arena;
  Scope copy = {.lowering = scope->lowering, .timing = timing};
  copy.populations = arena_allocate(arena, process->shape.population_count + 1, sizeof(Expr));
  copy.states = arena_allocate(arena, process->state_count, sizeof(Expr));
  for (size_t i = 1; scope->populations && i <= process->compartment_count; i++)
    copy.populations[i] = scope->populations[i];
  for (size_t i = 0; scope->states && i < process->state_count; i++)
    copy.states[i] = scope->states[i];
  return copy;
}

/* NOLINTBEGIN(misc-no-recursion): a law may use a stream, whose rate is a law; see bind_law */

Expr population_of(Scope *scope, size_t number) {
  const Process *process = scope->lowering->process;
  for (size_t i = 0; i < process->flow_count && !scope->populations[number]; i++) {
    const Flow *flow = &process->flows[i];
    if (flow->stream != number) continue;
    Expr rate = bind_at_pivots(scope, flow->from, flow->rate);
    scope->populations[number] =
        expr_multiply(scope->lowering->graph, rate, scope->populations[flow->from]);
  }
  return scope->populations[number];
}

typedef struct {
  Scope *scope;
  size_t own;
  const Particles *arguments;
} Binding;

static Expr bind_symbol(const Binding *binding, Symbol symbol) {
  Scope *scope = binding->scope;
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  switch (symbol.kind) {
  case SYMBOL_PARTICLE: return binding->arguments[symbol.owner].fields[symbol.index];
  case SYMBOL_PARAMETER: return lowering->parameters[symbol.index];
  case SYMBOL_TIME: return expr_leaf(graph, OP_TIME, 0, 0);
  case SYMBOL_STATE: return scope->states[symbol.index];
  default: break;
  }
  size_t owner = symbol.owner == OWN_POPULATION ? binding->own : symbol.owner;
  Expr amounts = population_of(scope, owner);
  if (lowering->failed) return expr_number(graph, 0);
  if (symbol.kind == SYMBOL_INTEGRAL || symbol.index == STATISTIC_NUMBER ||
      symbol.index == STATISTIC_D32)
    lowering->counts_particles = true;
  if (symbol.kind == SYMBOL_STATISTIC)
    return statistic_of(lowering, amounts, (Statistic)symbol.index);
  Expr each = bind_at_pivots(scope, owner, lowering->process->integrals[symbol.index]);
  return expr_dot(graph, expr_multiply(graph, each, lowering->per_volume), amounts);
}

static Expr bind_node(void *context, Node node, Expr original) {
  (void)original;
  const Binding *binding = context;
  if (node.op == OP_SYMBOL) return bind_symbol(binding, symbol_unpack(node.id));
  Expr timed = bind_timed(binding->scope, node);
  if (!timed) note_switch(binding->scope, node);
  return timed;
}

Expr bind_law(Scope *scope, size_t own, Law law, const Particles *arguments) {
  Lowering *lowering = scope->lowering;
  const Process *process = lowering->process;
  if (!law.body) return NO_EXPR;
  if ((size_t)scope->depth > 2 * (process->flow_count + process->integral_count + 1))
    lowering_fail(lowering, "%s depends on the stream that it drives", law.label);
  if (lowering->failed) return expr_number(lowering->graph, 0);
  Binding binding = {scope, own ? own : process->shape.main_population + 1, arguments};
  scope->depth++;
  expr_rewrite(&process->laws, lowering->graph, &law.body, 1, bind_node, &binding);
  scope->depth--;
  return law.body;
}

Expr bind_at_pivots(Scope *scope, size_t own, Law law) {
  Lowering *lowering = scope->lowering;
  Expr values = bind_law(scope, own, law, &lowering->pivots);
  return values ? expr_spread(lowering->graph, values, lowering->grid->count) : NO_EXPR;
}

/* NOLINTEND(misc-no-recursion) */

Expr bind_rate(Scope *scope, size_t own, Law law) {
  Expr rate = bind_at_pivots(scope, own, law);
  add_rule(scope->lowering, (Rule){.values = rate,
                                   .weight = expr_number(scope->lowering->graph, 1),
                                   .label = law.label,
                                   .fault = "is negative"});
  return rate;
}
