/* Instances that share a vector or a work-group wait for the slowest among them. This learns how
 * cost follows the parameters, and puts instances of like cost together. No result depends on it.
 */
#pragma once
#include <stddef.h>

/* Every one of the first instances is a lesson, and then one in so many. */
enum { PILOT_INSTANCES = 256, LESSON_STRIDE = 16 };

typedef struct {
  double mean, variance, covariance; /* the last two as sums over the lessons */
} CostTrend;

typedef struct {
  size_t columns;
  CostTrend *trends; /* of each varied parameter */
  double lessons, mean_cost;
} Ordering;

Ordering ordering_new(size_t columns);
void ordering_free(Ordering *ordering);

void ordering_learn(Ordering *ordering, const double *values, double evaluations);

/* Puts the costliest first, which also shares the work evenly among compute units. `values` is
 * [instance][column]. */
void ordering_sort(const Ordering *ordering, const double *values, size_t *instances, size_t count);
