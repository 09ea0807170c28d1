/* Integrals of recorded laws. */
#pragma once
#include "model/lowering/lowering.h"

/* A law of the leaf `trial`, between two vectors of its positive values. */
typedef struct {
  Expr law, trial, low, high;
  const char *label;
} Integrand;

/* For each power, the law's integral over trial^power, divided by the same integral of 1. The
 * interval is cut where the law changes branch, so jumps and bends cost no accuracy. */
void means_over_powers(Lowering *lowering, Integrand integrand, const double *powers, size_t count,
                       Expr *means);
