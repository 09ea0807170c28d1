/* The wild bootstrap (Wu, 1986): new data are the fit plus each group's own residuals times a
 * random number, so it holds where some measurements scatter more than others. */
#include "analysis/statistics.h"
#include "methods/fit/descent.h"
#include "methods/fit/uncertainty.h"
#include "sampling/normal.h"
#include "sampling/random.h"

#include <math.h>
#include <stdlib.h>

/* Fills in the targets, and the position that fits them in the linearised model. */
static void resample(const Objective *objective, const Uncertainty *u, uint64_t number,
                     double *targets, double *position) {
  uint64_t seed = random_bits(objective->study->design.seed, number);
  /* The scatter is itself estimated, which widens the interval as Student's does. */
  double size = sqrt(1 - 1 / (double)u->group_count) * student_95(u->freedom) / NORMAL_95;
  double *move = allocate(u->rank, sizeof *move), factor = 0;
  for (size_t point = 0; point < objective->point_count; point++) {
    if (point == 0 || u->groups[point] != u->groups[point - 1])
      factor = size * normal_quantile(random_share(seed, u->groups[point]));
    double noise = factor * u->left_out[point];
    targets[point] = u->scores[point] + noise;
    for (size_t k = 0; k < u->rank; k++) move[k] += u->responses[point * u->rank + k] * noise;
  }
  for (size_t j = 0; j < objective->unknown_count; j++) {
    position[j] = u->position[j];
    for (size_t k = 0; k < u->rank; k++) position[j] += u->directions[j * u->rank + k] * move[k];
    position[j] = fmin(fmax(position[j], 0), 1);
  }
  release(move);
}

bool bootstrap_intervals(Objective *objective, const Uncertainty *uncertainty, bool refit,
                         double *bounds, Error *error) {
  size_t n = objective->unknown_count, m = objective->point_count,
         count = objective->plan->bootstrap;
  Arena arena = {0};
  double *positions = arena_allocate(&arena, count * n, sizeof *positions);
  size_t at_once = (size_t)fmin((double)count, (double)descents_at_once(objective));
  double *targets = arena_allocate(&arena, at_once * m, sizeof *targets);
  Descent *descents = arena_allocate(&arena, at_once, sizeof *descents);
  bool ok = true;
  for (size_t done = 0; ok && done < count;) {
    size_t taken = 0;
    for (; taken < at_once && done < count; taken++, done++) {
      descents[taken] = (Descent){.position = positions + done * n, .targets = targets + taken * m};
      resample(objective, uncertainty, done, targets + taken * m, positions + done * n);
    }
    /* This tolerance ends a descent within about a tenth of a standard error. */
    ok = !refit || descend(objective, descents, taken, 0.01 / uncertainty->freedom, error);
  }
  double *values = arena_allocate(&arena, count, sizeof *values);
  for (size_t j = 0; ok && j < n; j++) {
    for (size_t i = 0; i < count; i++)
      values[i] = unknown_value(&objective->unknowns[j], positions[i * n + j]);
    bounds[2 * j] = quantile_of(values, count, 0.025);
    bounds[2 * j + 1] = quantile_of(values, count, 0.975);
  }
  arena_free(&arena);
  return ok;
}
