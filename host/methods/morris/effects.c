/* Elementary effects (Morris, 1991), each the change of an output per whole range of a parameter.
 * mu_star is the mean of their sizes (Campolongo et al., 2007), sigma their standard deviation. */
#include "analysis/estimator.h"
#include "methods/morris/morris.h"

#include <math.h>

static const IndexKind MU_STAR = {.name = "mu_star",
                                  .phrase = "mean effect",
                                  .axis = "μ*, mean size of the effect",
                                  .unit = INDEX_AS_OUTPUT};
static const IndexKind SIGMA = {
    .name = "sigma", .axis = "σ, spread of the effect", .unit = INDEX_AS_OUTPUT};

static const SampleSize TRAJECTORIES = {.target = 0.2,
                                        .fewest = 8,
                                        .indices = "mean effects",
                                        .field = "trajectories",
                                        .axis = "trajectories"};

/* The sums are of the effects' sizes, of the effects, and of their squares. */
static void add_trajectory(const Estimator *estimator, GroupOutputs trajectory) {
  size_t k = estimator->design->columns;
  for (size_t i = 0; i < k; i++) {
    const double *values = trajectory.values + i;
    /* Two levels with one value have no effect. */
    if (values[k * k] == values[0]) continue;
    size_t point = 1;
    for (size_t later = 1; later < k; later++) point += values[later * k] == values[0];
    double per_range = copysign((MORRIS_LEVELS - 1.0) / MORRIS_JUMP, values[k * k] - values[0]);
    const SeriesPair *after = trajectory.y + point;
    SeriesPair *sums = trajectory.sums + i;
    for (size_t pair = 0; pair < trajectory.pairs;
         pair++, after += trajectory.members, sums += trajectory.width) {
      SeriesPair effect = (after[0] - after[-1]) * per_range;
      sums[0] += pair_abs(effect);
      sums[k] += effect;
      sums[2 * k] += effect * effect;
    }
  }
}

static void estimate_effects(const Estimator *estimator, double count, const double *sums,
                             double *indices) {
  size_t k = estimator->design->columns;
  for (size_t i = 0; i < k; i++) {
    double scatter = sums[2 * k + i] - sums[k + i] * sums[k + i] / count;
    indices[i] = sums[i] / count;
    /* Equal effects leave only the rounding of the difference above. */
    indices[k + i] = scatter > 1e-13 * sums[2 * k + i] ? sqrt(scatter / (count - 1)) : 0;
  }
}

static Estimator estimator_for(const Design *design) {
  return (Estimator){.design = design,
                     .linear_sums = 2 * design->columns,
                     .square_sums = design->columns,
                     .add = add_trajectory,
                     .estimate = estimate_effects};
}

void morris_tally(const StoredResults *results, StudySums *sums) {
  Estimator estimator = estimator_for(results->design);
  estimator_tally(&estimator, results, sums);
}

bool morris_analyse(Analysis *analysis, Scan *scan, Error *error) {
  Sensitivity *sensitivity = arena_allocate(&analysis->arena, 1, sizeof *sensitivity);
  analysis->own = sensitivity;
  sensitivity->ranked = sensitivity_add(sensitivity, &MU_STAR, analysis);
  sensitivity->beside = sensitivity_add(sensitivity, &SIGMA, analysis);
  sensitivity->sample_size = &TRAJECTORIES;
  Estimator estimator = estimator_for(analysis->design);
  return estimator_finish(&estimator, sensitivity, analysis, scan, error);
}
