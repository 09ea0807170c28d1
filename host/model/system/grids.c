#include "model/system/grids.h"

#include "base/limits.h"
#include "expr/support.h"
#include "model/mechanisms/size_discretisation.h"
#include "model/mechanisms/tensor_discretisation.h"
#include "model/moments/discretisation.h"

/* A pruned grid needs tables for its neighbours, and a new kernel whenever the set changes. */
static const double MOST_KEPT_BY_PRUNING = 0.7;

/* The first that suits a grid is taken. */
static const Discretisation *const DISCRETISATIONS[] = {
    &MOMENT_DISCRETISATION, &SIZE_DISCRETISATION, &TENSOR_DISCRETISATION};

static const Discretisation *discretisation_for(const Grid *grid) {
  for (size_t i = 0; i < COUNT_OF(DISCRETISATIONS); i++)
    if (DISCRETISATIONS[i]->suits(grid)) return DISCRETISATIONS[i];
  return NULL;
}

bool check_grids(const Process *process, Error *error) {
  for (size_t i = 0; i < process->grid_count; i++)
    if (!discretisation_for(&process->grids[i]))
      return fail_input(error, "no scheme suits the axes and the volume law of grid %zu", i + 1);
  double cells = 0;
  for (size_t c = 0; c < process->compartment_count; c++)
    cells += (double)process->grids[process->compartments[c].grid].count;
  return limit_check(LIMIT_CELLS, cells, error);
}

void bind_grids(Lowering *lowering, const Grid *grids) {
  size_t count = lowering->process->grid_count;
  lowering->grids = arena_allocate(&lowering->graph->arena, count, sizeof *lowering->grids);
  for (size_t i = 0; i < count; i++)
    bind_grid(lowering, i, &grids[i], discretisation_for(&grids[i]));
}

/* expr_support() follows one set of cells, so all compartments must be on one grid. */
bool may_prune(const Process *process) {
  if (process->grid_count != 1) return false;
  bool aggregates = false;
  for (size_t c = 0; c < process->compartment_count; c++)
    aggregates = aggregates || process->compartments[c].kernel.body;
  const Discretisation *discretisation = discretisation_for(process->grids);
  return discretisation->may_prune && discretisation->may_prune(process->grids, aggregates);
}

bool *reachable_cells(Lowering *lowering) {
  ExprList *sources = &lowering->grids->shapes;
  for (size_t c = 0; c < lowering->process->compartment_count; c++) {
    APPEND(sources->items, sources->count, lowering->system->variables[c].rate);
    APPEND(sources->items, sources->count, lowering->system->variables[c].updated);
  }
  size_t cells = lowering->grids->grid->count, count = 0;
  bool *reached = expr_support(lowering->graph, sources->items, sources->count, cells);
  for (size_t i = 0; i < cells; i++) count += reached[i];
  if (count && (double)count <= MOST_KEPT_BY_PRUNING * (double)cells) return reached;
  release(reached);
  return NULL;
}
