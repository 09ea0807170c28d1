/* Starts and feeds on any grid. */
#pragma once
#include "model/lowering/discretisation.h"

/* The volume in each class; `overflow` gains the share above the grid. */
Expr distribution_amounts(Scope *scope, BoundGrid *bound, const Distribution *distribution,
                          Expr *overflow);
/* The same for a compartment's start, whose shape a study may have replaced. */
Expr initial_amounts(Scope *scope, size_t compartment, Expr *overflow);

/* Names the parameters that only the replaced start uses. */
void note_replaced_parameters(Lowering *lowering);
