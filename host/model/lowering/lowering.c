#include "model/lowering/lowering.h"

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

double nominal_value(const Lowering *lowering, Expr e) {
  return expr_value(lowering->graph, e, &(Bindings){.parameters = lowering->system->nominal});
}
