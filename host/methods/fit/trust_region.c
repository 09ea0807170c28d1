#include "methods/fit/trust_region.h"

#include <cminpack.h>
#include <math.h>

TrustRegion region_new(size_t unknown_count, double radius, Arena *arena) {
  size_t n = unknown_count;
  double *values = arena_allocate(arena, n * n + 5 * n, sizeof *values);
  TrustRegion region = {.unknown_count = n,
                        .radius = radius,
                        .ones = values,
                        .rotated = values + n,
                        .work = values + 2 * n,
                        .triangle = values + 5 * n,
                        .pivots = arena_allocate(arena, n, sizeof(int))};
  for (size_t j = 0; j < n; j++) region.ones[j] = 1;
  return region;
}

/* qrfac leaves the vector of each Householder reflection in a column, from the diagonal down. */
static void reflect(const double *vector, double *values, size_t count) {
  if (vector[0] == 0) return;
  double along = 0;
  for (size_t i = 0; i < count; i++) along += vector[i] * values[i];
  along /= vector[0];
  for (size_t i = 0; i < count; i++) values[i] -= along * vector[i];
}

void region_centre(TrustRegion *region, double *jacobian, double *residuals, size_t point_count) {
  size_t n = region->unknown_count, m = point_count;
  double *diagonal = region->work;
  region->misfit = enorm((int)m, residuals);
  qrfac((int)m, (int)n, jacobian, (int)m, 1, region->pivots, (int)n, diagonal, region->work + n,
        region->work + 2 * n);
  for (size_t j = 0; j < n; j++) {
    reflect(jacobian + j * m + j, residuals + j, m - j);
    region->rotated[j] = residuals[j];
    for (size_t i = 0; i < j; i++) region->triangle[j * n + i] = jacobian[j * m + i];
    region->triangle[j * n + j] = diagonal[j];
  }
}

static TrialStep step_within(const TrustRegion *region, double radius, double damping,
                             double *move) {
  size_t n = region->unknown_count;
  double *work = region->work;
  lmpar((int)n, region->triangle, (int)n, region->pivots, region->ones, region->rotated, radius,
        &damping, move, work, work + n, work + 2 * n);
  for (size_t j = 0; j < n; j++) move[j] = -move[j];
  for (size_t i = 0; i < n; i++) {
    work[i] = 0;
    for (size_t j = i; j < n; j++)
      work[i] += region->triangle[j * n + i] * move[region->pivots[j] - 1];
  }
  double length = enorm((int)n, move);
  double linear = pow(enorm((int)n, work) / region->misfit, 2);
  double damped = pow(sqrt(damping) * length / region->misfit, 2);
  return (TrialStep){radius, damping, length, linear + 2 * damped, -(linear + damped)};
}

TrialStep region_trial(const TrustRegion *region, int halvings, double *move) {
  TrialStep whole = step_within(region, region->radius, region->damping, move);
  if (halvings == 0 || whole.length == 0) return whole;
  return step_within(region, ldexp(whole.length, -halvings), ldexp(whole.damping, halvings), move);
}

/* Where a parabola through what is known has its minimum, as a share of the step. */
static double shrinkage(TrialStep step, double gain) {
  return gain >= 0 ? 0.5 : fmax(step.slope / (2 * step.slope + gain), 0.1);
}

StepVerdict region_judge(TrustRegion *region, TrialStep step, double misfit) {
  double gain = 1 - pow(misfit / region->misfit, 2);
  double agreement = step.gain > 0 ? gain / step.gain : 0, share = shrinkage(step, gain);
  StepVerdict verdict = {.accepted = agreement >= 1e-4,
                         .halvings = (int)lround(-log2(share)),
                         .change = agreement <= 2 ? fmax(fabs(gain), step.gain) : INFINITY};
  if (!verdict.accepted) return verdict;
  region->radius = region->has_moved ? step.radius : fmin(step.radius, step.length);
  region->damping = step.damping;
  region->has_moved = true;
  if (agreement <= 0.25) {
    region->radius = share * fmin(region->radius, 10 * step.length);
    region->damping /= share;
  } else if (agreement >= 0.75 || step.damping == 0) {
    region->radius = 2 * step.length;
    region->damping /= 2;
  }
  return verdict;
}
