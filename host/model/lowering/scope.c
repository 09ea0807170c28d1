#include "model/lowering/scope.h"

Scope scope_copy(const Scope *scope, TimingRule timing) {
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
