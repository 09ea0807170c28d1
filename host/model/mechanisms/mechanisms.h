/* The mechanisms within one compartment, each written once for all strategies. */
#pragma once
#include "expr/factor.h"
#include "model/lowering/lowering.h"

/* Each gives the rate of change of volume in each class, or nothing if the compartment lacks it. */
Expr aggregation_rate(Scope *scope, size_t compartment);
Expr growth_rate(Scope *scope, size_t compartment);

/* The pairs of classes at which a kernel is evaluated. */
typedef struct {
  const int32_t *first, *second;
  size_t count;
  Particles particles[2];
} Partners;

Partners partners_of(Lowering *lowering, const int32_t *first, const int32_t *second, size_t count);
/* A compartment's kernel at the pairs, with the rules that it must keep. */
Terms bind_kernel(Scope *scope, size_t compartment, const Partners *pairs);

/* A linear mechanism. Class j loses loss_j y_j, and class i gains the sum of entries_ij gain_j y_j.
 * The pattern is strictly upper triangular, with its entries in rising order of column. */
typedef struct {
  const Pattern *pattern;
  Expr entries, gain, loss;
} Transfer;

/* model/mechanisms/transfer.c */
Transfer transfer_sum(Graph *graph, Transfer a, Transfer b);

/* Where the volume of each parent goes: one for each fragment law, in a list. */
struct Fragmentation {
  Fragmentation *next;
  BreakageMode mode;
  const Pattern *pattern;
  Expr entries;
  Expr gain, loss; /* per unit of the breakage rate */
};

/* The sum of each parent's entries. */
Expr column_sums(Graph *graph, const Fragmentation *shares);
/* Sets the gain and loss for entries that come from a fragment function and sum to `total`. */
void scale_fragments(Scope *scope, Fragmentation *shares, Expr total);
Transfer breakage_transfer(Scope *scope, size_t compartment, const BreakageMode *mode);

/* Fills in the rates of the compartments and scalar states, their implicit steps, and the events.
 */
void add_balances(Scope *scope);

static inline const Compartment *compartment_of(const Scope *scope, size_t number) {
  return &scope->lowering->process->compartments[number - 1];
}
