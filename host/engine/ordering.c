#include "engine/ordering.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

enum { BUCKETS = 256 };

Ordering ordering_new(size_t columns) {
  return (Ordering){.columns = columns, .trends = allocate(columns, sizeof(CostTrend))};
}

void ordering_free(Ordering *ordering) { release(ordering->trends); }

/* Designs vary their parameters independently, so each gets a straight line of its own. */
void ordering_learn(Ordering *ordering, const double *values, double evaluations) {
  double cost = log1p(evaluations), weight = 1 / ++ordering->lessons;
  ordering->mean_cost += weight * (cost - ordering->mean_cost);
  for (size_t column = 0; column < ordering->columns; column++) {
    CostTrend *trend = &ordering->trends[column];
    double gap = values[column] - trend->mean;
    trend->mean += weight * gap;
    trend->variance += gap * (values[column] - trend->mean);
    trend->covariance += gap * (cost - ordering->mean_cost);
  }
}

static double *predict_costs(const Ordering *ordering, const double *values,
                             const size_t *instances, size_t count) {
  double *costs = allocate(count, sizeof *costs);
  for (size_t column = 0; column < ordering->columns; column++) {
    CostTrend trend = ordering->trends[column];
    double slope = trend.covariance / trend.variance;
    if (!isfinite(slope)) continue;
    for (size_t i = 0; i < count; i++)
      costs[i] += slope * (values[instances[i] * ordering->columns + column] - trend.mean);
  }
  return costs;
}

void ordering_sort(const Ordering *ordering, const double *values, size_t *instances,
                   size_t count) {
  double *costs = predict_costs(ordering, values, instances, count);
  double least = INFINITY, most = -INFINITY;
  for (size_t i = 0; i < count; i++) {
    if (costs[i] < least) least = costs[i];
    if (costs[i] > most) most = costs[i];
  }
  double scale = (BUCKETS - 1) / (most - least);
  size_t starts[BUCKETS + 1] = {0}, *unsorted = duplicate(instances, count, sizeof *instances);
  for (size_t i = 0; i < count; i++) {
    double place = (most - costs[i]) * scale;
    costs[i] = place >= 0 && place < BUCKETS ? place : 0;
    starts[(size_t)costs[i] + 1]++;
  }
  for (size_t bucket = 1; bucket < BUCKETS; bucket++) starts[bucket] += starts[bucket - 1];
  for (size_t i = 0; i < count; i++) instances[starts[(size_t)costs[i]]++] = unsorted[i];
  release(unsorted);
  release(costs);
}
