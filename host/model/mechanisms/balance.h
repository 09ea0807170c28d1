/* The terms of one compartment's balance, sorted by how an implicit step treats them. */
#pragma once
#include "model/mechanisms/tensor.h"

typedef struct {
  Expr y;
  Expr other;        /* every term but breakage, motion and flows */
  Transfer *modes;   /* as many as the compartment has */
  Transfer breakage; /* all the modes in one */
  Motion motion;
  Expr outflow; /* the share that leaves per second */
} Balance;

/* What flows into a compartment from those in `contents` that are present. */
Expr inflow(Scope *scope, size_t compartment, const Expr *flow_rates, const Expr *contents);

/* model/mechanisms/implicit_step.c: sets each variable's `implicit`. Balances count from 1. */
void add_implicit_steps(Scope *scope, const Balance *balances, const Expr *flow_rates);
