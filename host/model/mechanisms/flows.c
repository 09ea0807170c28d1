#include "model/mechanisms/flows.h"

#include "model/lowering/bound_grid.h"

bool flow_changes_grid(const Process *process, const Flow *flow) {
  return flow->to && process_grid_of(process, flow->from) != process_grid_of(process, flow->to);
}

static Expr arriving(Lowering *lowering, const Flow *flow, Expr rate, const Expr *contents) {
  return amounts_mapped(lowering, grid_of(lowering, flow->from), grid_of(lowering, flow->to),
                        expr_multiply(lowering->graph, rate, contents[flow->from]));
}

Expr inflow(Scope *scope, size_t compartment, const Expr *flow_rates, const Expr *contents) {
  Lowering *lowering = scope->lowering;
  Expr sum = NO_EXPR;
  for (size_t i = 0; i < lowering->process->flow_count; i++) {
    const Flow *flow = &lowering->process->flows[i];
    if (flow->to == compartment)
      sum = expr_add(lowering->graph, sum, arriving(lowering, flow, flow_rates[i], contents));
  }
  return sum;
}

Expr inflow_from_other_grids(Scope *scope, size_t compartment, const Expr *flow_rates,
                             const Expr *contents) {
  Lowering *lowering = scope->lowering;
  Expr sum = NO_EXPR;
  for (size_t i = 0; i < lowering->process->flow_count; i++) {
    const Flow *flow = &lowering->process->flows[i];
    if (flow->to == compartment && flow_changes_grid(lowering->process, flow))
      sum = expr_add(lowering->graph, sum, arriving(lowering, flow, flow_rates[i], contents));
  }
  return sum;
}
