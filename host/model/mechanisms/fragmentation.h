/* Breakage on any grid. A class loses exactly what the others gain, so volume is conserved whatever
 * the laws. */
#pragma once
#include "model/lowering/discretisation.h"

Transfer breakage_transfer(Scope *scope, size_t compartment, const BreakageMode *mode);

/* The sum of each parent's entries. */
Expr column_sums(Graph *graph, const Fragmentation *shares);
/* Sets the gain and loss for entries that come from a fragment function and sum to `total`. */
void scale_fragments(Scope *scope, const BoundGrid *bound, Fragmentation *shares, Expr total);
/* For each parent, what brings a fragment function that passes 1 back to it. */
Expr fragment_divisor(Scope *scope, const BoundGrid *bound, Law law);
