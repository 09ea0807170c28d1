/* An aggregation kernel's values at pairs of classes, on any grid. */
#pragma once
#include "expr/factor.h"
#include "model/lowering/bound_grid.h"
#include "model/lowering/scope.h"

/* The pairs of classes at which a kernel is evaluated. */
typedef struct {
  const int32_t *first, *second;
  size_t count;
  Particles particles[2];
} Partners;

Partners partners_of(Lowering *lowering, const BoundGrid *bound, const int32_t *first,
                     const int32_t *second, size_t count);
/* A compartment's kernel at the pairs, with the rules that it must keep. */
Factorisation bind_kernel(Scope *scope, size_t compartment, const Partners *pairs);
