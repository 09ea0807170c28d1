/* Bounded least squares from many starts at once. */
#pragma once
#include "methods/fit/objective.h"

typedef struct {
  double *position;      /* the start, then the minimum */
  const double *targets; /* [point] */
  double sum;            /* of squares; infinite if the start cannot be solved */
  bool converged;
} Descent;

/* Each stops once a step lowers its sum by less than the share `tolerance`. One that comes upon a
 * better descent with the same targets would only follow it, and ends without having converged. */
bool descend(Objective *objective, Descent *descents, size_t count, double tolerance, Error *error);
