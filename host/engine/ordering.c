#include "engine/ordering.h"

#include "base/memory.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum { BUCKETS = 256, LEAST_STRIDE = 16, USUAL_LESSONS = 64 };

typedef struct {
  double mean, variance, covariance; /* the last two as sums over the lessons */
} CostTrend;

struct Ordering {
  size_t columns;
  pthread_mutex_t lock;
  double lessons, mean_cost;
  CostTrend trends[]; /* of each varied parameter */
};

Ordering *ordering_new(size_t columns) {
  Ordering *ordering = allocate(1, sizeof *ordering + columns * sizeof(CostTrend));
  ordering->columns = columns;
  pthread_mutex_init(&ordering->lock, NULL);
  return ordering;
}

void ordering_free(Ordering *ordering) {
  if (ordering) pthread_mutex_destroy(&ordering->lock);
  release(ordering);
}

bool ordering_has_learnt(Ordering *ordering) {
  pthread_mutex_lock(&ordering->lock);
  bool has_learnt = ordering->lessons >= PILOT_INSTANCES;
  pthread_mutex_unlock(&ordering->lock);
  return has_learnt;
}

size_t ordering_stride(Ordering *ordering, size_t count) {
  if (!ordering_has_learnt(ordering)) return (count + MOST_LESSONS - 1) / MOST_LESSONS;
  /* Odd, so that the lessons do not all come from one place in their blocks. */
  return count / USUAL_LESSONS < LEAST_STRIDE ? LEAST_STRIDE : (count / USUAL_LESSONS * 9 / 8) | 1;
}

/* Designs vary their parameters independently, so each gets a straight line of its own. */
void ordering_learn(Ordering *ordering, const CostLesson *lessons, size_t count) {
  pthread_mutex_lock(&ordering->lock);
  for (const CostLesson *lesson = lessons; lesson < lessons + count; lesson++) {
    double cost = log1p(lesson->evaluations), weight = 1 / ++ordering->lessons;
    ordering->mean_cost += weight * (cost - ordering->mean_cost);
    for (size_t column = 0; column < ordering->columns; column++) {
      CostTrend *trend = &ordering->trends[column];
      double gap = lesson->values[column] - trend->mean;
      trend->mean += weight * gap;
      trend->variance += gap * (lesson->values[column] - trend->mean);
      trend->covariance += gap * (cost - ordering->mean_cost);
    }
  }
  pthread_mutex_unlock(&ordering->lock);
}

typedef struct {
  double costs[ORDERED_BLOCK];
  size_t unsorted[ORDERED_BLOCK];
  uint8_t buckets[ORDERED_BLOCK];
  double slopes[]; /* [column] */
} BlockSorter;

static void sort_block(BlockSorter *sorter, size_t columns, const double *values, size_t *instances,
                       size_t count) {
  double least = INFINITY, most = -INFINITY;
  for (size_t i = 0; i < count; i++) {
    const double *row = values + instances[i] * columns;
    double cost = 0;
    for (size_t column = 0; column < columns; column++)
      cost += sorter->slopes[column] * row[column];
    sorter->costs[i] = cost;
    least = cost < least ? cost : least;
    most = cost > most ? cost : most;
  }
  double scale = (BUCKETS - 1) / (most - least);
  uint32_t starts[BUCKETS + 1] = {0};
  for (size_t i = 0; i < count; i++) {
    double place = (most - sorter->costs[i]) * scale;
    uint8_t bucket = place >= 0 && place < BUCKETS ? (uint8_t)place : 0;
    sorter->buckets[i] = bucket;
    starts[bucket + 1]++;
  }
  for (size_t bucket = 1; bucket < BUCKETS; bucket++) starts[bucket] += starts[bucket - 1];
  memcpy(sorter->unsorted, instances, count * sizeof *instances);
  for (size_t i = 0; i < count; i++) instances[starts[sorter->buckets[i]]++] = sorter->unsorted[i];
}

void ordering_sort(Ordering *ordering, const double *values, size_t *instances, size_t count) {
  size_t columns = ordering->columns;
  if (count < 2 || !columns) return;
  BlockSorter *sorter = allocate(1, sizeof *sorter + columns * sizeof(double));
  pthread_mutex_lock(&ordering->lock);
  for (size_t column = 0; column < columns; column++) {
    double slope = ordering->trends[column].covariance / ordering->trends[column].variance;
    sorter->slopes[column] = isfinite(slope) ? slope : 0;
  }
  pthread_mutex_unlock(&ordering->lock);
  for (size_t first = 0; first < count; first += ORDERED_BLOCK)
    sort_block(sorter, columns, values, instances + first,
               count - first < ORDERED_BLOCK ? count - first : ORDERED_BLOCK);
  release(sorter);
}
