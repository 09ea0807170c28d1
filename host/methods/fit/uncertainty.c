#include "methods/fit/uncertainty.h"

#include "analysis/eigen.h"

#include <cminpack.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Scales each column of the Jacobian to length 1, and returns the factors. */
static double *normalise(const Objective *objective, Uncertainty *u, double *jacobian,
                         Arena *arena) {
  size_t m = objective->point_count;
  double *gains = arena_allocate(arena, objective->unknown_count, sizeof *gains);
  double faintest = objective->faintest;
  u->solver_floor = 100 * faintest * faintest;
  for (size_t j = 0; j < objective->unknown_count; j++) {
    double length = enorm((int)m, jacobian + j * m);
    if (length * unknown_scale(&objective->unknowns[j], u->position[j]) > faintest)
      gains[j] = 1 / length;
    else
      u->determinations[j] = UNKNOWN_WITHOUT_EFFECT;
    for (size_t point = 0; point < m; point++) jacobian[j * m + point] *= gains[j];
  }
  return gains;
}

static void find_directions(const Objective *objective, Uncertainty *u, double *jacobian,
                            Arena *arena) {
  size_t n = objective->unknown_count, m = objective->point_count;
  const double *gains = normalise(objective, u, jacobian, arena);
  double *normal = arena_allocate(arena, 2 * n * n, sizeof *normal), *vectors = normal + n * n;
  for (size_t i = 0; i < n * n; i++)
    for (size_t point = 0; point < m; point++)
      normal[i] += jacobian[i / n * m + point] * jacobian[i % n * m + point];
  eigen_symmetric(normal, n, vectors);

  double weakest = pow(cbrt(objective->tolerance) / 20, 2); /* what differences can resolve */
  for (size_t k = 0; k < n; k++) u->rank += normal[k * n + k] > weakest;
  u->directions = arena_allocate(arena, n * u->rank, sizeof(double));
  u->responses = arena_allocate(arena, m * u->rank, sizeof(double));
  for (size_t k = 0, kept = 0; k < n; k++) {
    bool fixed = normal[k * n + k] > weakest;
    for (size_t j = 0; j < n; j++) {
      if (!fixed && gains[j] > 0 && fabs(vectors[j * n + k]) > 0.02)
        u->determinations[j] = UNKNOWN_INSEPARABLE;
      if (!fixed) continue;
      double step = vectors[j * n + k] / sqrt(normal[k * n + k]);
      u->directions[j * u->rank + kept] = step * gains[j];
      for (size_t point = 0; point < m; point++)
        u->responses[point * u->rank + kept] += step * jacobian[j * m + point];
    }
    kept += fixed;
  }
}

static double dot(const double *a, const double *b, size_t count) {
  double sum = 0;
  for (size_t i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

/* How far the fit would move along its directions without the points from `first` to `end`.
 * False if they alone fix one of the directions. */
static bool leave_out(const Uncertainty *u, size_t first, size_t end, double *move) {
  size_t rank = u->rank;
  double *rest = allocate(2 * rank * rank + rank, sizeof *rest);
  double *vectors = rest + rank * rank, *pull = vectors + rank * rank;
  for (size_t a = 0; a < rank; a++) {
    rest[a * rank + a] = 1;
    for (size_t point = first; point < end; point++) {
      const double *response = u->responses + point * rank;
      pull[a] += response[a] * u->residuals[point];
      for (size_t b = 0; b < rank; b++) rest[a * rank + b] -= response[a] * response[b];
    }
  }
  eigen_symmetric(rest, rank, vectors);
  memset(move, 0, rank * sizeof *move);
  bool possible = true;
  for (size_t k = 0; k < rank; k++) {
    double along = 0, strength = rest[k * rank + k];
    possible &= strength > 1e-6;
    for (size_t a = 0; a < rank && strength > 1e-6; a++)
      along += vectors[a * rank + k] * pull[a] / strength;
    for (size_t a = 0; a < rank; a++) move[a] += along * vectors[a * rank + k];
  }
  release(rest);
  return possible;
}

/* Leaves out each group in turn, and fills in the covariance by the jackknife. */
static bool jackknife(const Objective *objective, Uncertainty *u) {
  size_t n = objective->unknown_count, m = objective->point_count, rank = u->rank;
  double *move = allocate(rank + n, sizeof *move), *step = move + rank;
  double share = 1 - 1 / (double)u->group_count;
  memset(u->covariance, 0, n * n * sizeof *u->covariance);
  bool possible = true;
  for (size_t first = 0, end = 0; first < m; first = end) {
    while (end < m && u->groups[end] == u->groups[first]) end++;
    possible &= leave_out(u, first, end, move);
    for (size_t point = first; point < end; point++)
      u->left_out[point] = u->residuals[point] + dot(u->responses + point * rank, move, rank);
    for (size_t j = 0; j < n; j++) step[j] = dot(u->directions + j * rank, move, rank);
    for (size_t i = 0; i < n; i++)
      for (size_t j = 0; j < n; j++) u->covariance[i * n + j] += share * step[i] * step[j];
  }
  release(move);
  return possible;
}

static void find_groups(const Objective *objective, Uncertainty *u, bool by_sample) {
  const Measurement *points = objective->plan->measurements;
  u->group_count = 0;
  for (size_t point = 0; point < objective->point_count; point++) {
    u->group_count += point == 0 || !by_sample || points[point].sample != points[point - 1].sample;
    u->groups[point] = u->group_count - 1;
  }
}

/* The points of one measured distribution err together, so counting them as independent would
 * make the errors far too small. With three or more distributions, the jackknife avoids that. */
static void find_covariance(const Objective *objective, Uncertainty *u) {
  size_t n = objective->unknown_count, m = objective->point_count;
  find_groups(objective, u, true);
  u->by_sample = u->group_count >= 3 && u->group_count < m && jackknife(objective, u);
  if (!u->by_sample) {
    find_groups(objective, u, false);
    jackknife(objective, u);
  }
  u->freedom = (double)(u->by_sample ? u->group_count - 1 : m - u->rank);
  double variance = u->freedom > 0 ? dot(u->residuals, u->residuals, m) / u->freedom : NAN;
  for (size_t i = 0; i < n * n; i++) {
    u->shape[i] = dot(u->directions + i / n * u->rank, u->directions + i % n * u->rank, u->rank);
    if (!u->by_sample) u->covariance[i] = variance * u->shape[i];
  }
}

bool uncertainty_find(Objective *objective, const double *position, Uncertainty *uncertainty,
                      Arena *arena, Error *error) {
  size_t n = objective->unknown_count, m = objective->point_count;
  double *positions = arena_allocate(arena, (2 * n + 1) * n, sizeof *positions);
  *uncertainty = (Uncertainty){.position = position,
                               .scores = arena_allocate(arena, (2 * n + 1) * m, sizeof(double)),
                               .residuals = arena_allocate(arena, m, sizeof(double)),
                               .determinations = arena_allocate(arena, n, sizeof(Determination)),
                               .covariance = arena_allocate(arena, n * n, sizeof(double)),
                               .shape = arena_allocate(arena, n * n, sizeof(double)),
                               .groups = arena_allocate(arena, m, sizeof(size_t)),
                               .left_out = arena_allocate(arena, m, sizeof(double))};
  double *scores = uncertainty->scores, *jacobian = arena_allocate(arena, n * m, sizeof *jacobian);
  memcpy(positions, position, n * sizeof *positions);
  objective_stencil(objective, position, positions + n);
  double flops_before = objective->flops;
  if (!objective_scores(objective, positions, 2 * n + 1, scores, error)) return false;
  uncertainty->flops = objective->flops - flops_before;
  objective_jacobian(objective, position, scores, positions + n, scores + m, jacobian);
  for (size_t point = 0; point < m; point++)
    uncertainty->residuals[point] = objective->targets[point] - scores[point];
  find_directions(objective, uncertainty, jacobian, arena);
  find_covariance(objective, uncertainty);
  return true;
}
