/* Particles that pass from one compartment to another, and so perhaps to another grid. */
#pragma once
#include "model/lowering/scope.h"

bool flow_changes_grid(const Process *process, const Flow *flow);

/* What flows into a compartment from those in `contents` that are present. */
Expr inflow(Scope *scope, size_t compartment, const Expr *flow_rates, const Expr *contents);
/* The part of that which comes from other grids. */
Expr inflow_from_other_grids(Scope *scope, size_t compartment, const Expr *flow_rates,
                             const Expr *contents);
