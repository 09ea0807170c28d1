/* Levenberg-Marquardt steps by the rules of Moré (1978), from MINPACK's parts. Its own driver asks
 * for one evaluation at a time, which is far too little for a device.
 *
 * A refused step is followed by one of a half, a quarter or an eighth of its length. So all the
 * trials from one point are known beforehand, and may be solved at once. */
#pragma once
#include "base/memory.h"

typedef struct {
  size_t unknown_count;
  double radius, damping;
  double misfit; /* the length of the residuals */
  bool has_moved;
  double *triangle, *rotated; /* R, and the first of Q' residuals, where the Jacobian is Q R */
  int *pivots;
  double *ones, *work;
} TrustRegion;

typedef struct {
  double radius, damping, length;
  double gain, slope; /* relative changes of the sum of squares, in the linear model */
} TrialStep;

typedef struct {
  bool accepted;
  int halvings;  /* if it is refused: how many more the next trial has */
  double change; /* the larger of the expected and the actual one; infinite if they disagree */
} StepVerdict;

TrustRegion region_new(size_t unknown_count, double radius, Arena *arena);

/* Centres it on a point. Overwrites jacobian[unknown][point] and residuals[point]. */
void region_centre(TrustRegion *region, double *jacobian, double *residuals, size_t point_count);

/* Fills move[unknown] with the step of so many halvings. It leaves the region as it is. */
TrialStep region_trial(const TrustRegion *region, int halvings, double *move);

/* `misfit` is that after the step. If it is accepted, the region must be centred anew. */
StepVerdict region_judge(TrustRegion *region, TrialStep step, double misfit);
