/* Bounded least squares from many starts at once. The results do not depend on how much room the
 * devices have: that only decides how many trials are solved before they are needed. */
#pragma once
#include "methods/fit/objective.h"

typedef struct {
  double *position;      /* the start, then the minimum */
  const double *targets; /* [point] */
  double sum;            /* of squares; infinite if the start cannot be solved */
  bool converged;
  /* It only uses spare room. So it stops no other kind of descent, and goes on for long, or beyond
   * their end, only if it is clearly better. */
  bool is_extra;
} Descent;

/* Each stops once a step lowers its sum by less than the share `tolerance`. */
bool descend(Objective *objective, Descent *descents, size_t count, double tolerance, Error *error);

/* The same for descents with the same targets, whose sums are known. One that comes upon a better
 * one would only follow it, and ends without having converged. The extra ones come last. */
bool descend_as_rivals(Objective *objective, Descent *descents, size_t count, double tolerance,
                       Error *error);

/* How many the memory allows to share their batches. */
size_t descents_at_once(const Objective *objective);
