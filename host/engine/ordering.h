/* Instances that share a vector or a work-group wait for the slowest among them. This learns how
 * cost follows the parameters, and puts instances of like cost together. No result depends on it.
 * Threads may share an Ordering. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum {
  PILOT_INSTANCES = 256, /* enough lessons to order by */
  ORDERED_BLOCK = 2048,  /* instances, in whole vectors; none leaves its block */
  MOST_LESSONS = 256,    /* at once */
};

typedef struct Ordering Ordering;

Ordering *ordering_new(size_t columns);
void ordering_free(Ordering *ordering);

typedef struct {
  const double *values;
  double evaluations;
} CostLesson;

bool ordering_has_learnt(Ordering *ordering);
/* Of `count` solved instances, one in so many makes a lesson. */
size_t ordering_stride(Ordering *ordering, size_t count);
void ordering_learn(Ordering *ordering, const CostLesson *lessons, size_t count);

/* Puts the costliest of each block first, which also shares the work evenly among compute units.
 * `values` is [instance][column]. */
void ordering_sort(Ordering *ordering, const double *values, size_t *instances, size_t count);
