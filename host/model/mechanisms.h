/* The mechanisms within one compartment, each written once for all strategies. */
#pragma once
#include "model/lowering.h"

/* Each gives the rate of change of volume in each class, or nothing if the compartment lacks it. */
Expr aggregation_rate(Scope *scope, size_t compartment);
Expr growth_rate(Scope *scope, size_t compartment);

/* A linear mechanism. Class j loses loss_j y_j, and class i gains the sum of entries_ij gain_j y_j.
 * The pattern is strictly upper triangular, with its entries in rising order of column. */
typedef struct {
  const Pattern *pattern;
  Expr entries, gain, loss;
} Transfer;

Transfer breakage_transfer(Scope *scope, size_t compartment, const BreakageMode *mode);

/* Fills in the rates of the compartments and scalar states, their implicit steps, and the events.
 */
void add_balances(Scope *scope);

static inline const Compartment *compartment_of(const Scope *scope, size_t number) {
  return &scope->lowering->process->compartments[number - 1];
}
