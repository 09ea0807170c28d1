/* Which instances a study solves. A design is plain data, and an instance's values depend on its
 * number alone, so any thread or process may ask for any instances in any order. */
#pragma once
#include "sampling/range.h"

#include <stdint.h>

/* With k columns, the instances are: */
typedef enum {
  DESIGN_SINGLE,        /* the nominal one; no columns */
  DESIGN_SWEEP,         /* every combination of levels, the last column fastest */
  DESIGN_CASES,         /* `rows` */
  DESIGN_SAMPLE,        /* `samples` points of a scrambled Sobol' sequence */
  DESIGN_LHS,           /* `samples` points of a Latin hypercube */
  DESIGN_SOBOL,         /* per base row: A, k of AB, k of BA if second_order, B (SALib's order) */
  DESIGN_MORRIS,        /* `samples` trajectories of k + 1 points */
  DESIGN_ONE_AT_A_TIME, /* the nominal one (`rows`), then each column at its low and high end */
  DESIGN_FIT,           /* `rows`: the best fit under each of the data's conditions */
  DESIGN_SPACE,         /* per sample of the other columns, every combination of the axes' levels */
  DESIGN_KIND_COUNT
} DesignKind;

/* Part of a design space's specification: low <= output <= high at these times. */
typedef struct {
  size_t output;
  size_t first_time, last_time;
  double low, high; /* may be infinite */
} Requirement;

typedef struct {
  DesignKind kind;
  size_t columns;      /* the problem's varied_count */
  const Range *ranges; /* [column] */
  uint64_t samples;    /* points, base rows, trajectories or listed rows */
  uint64_t seed;
  bool second_order;
  bool scores_distribution; /* one at a time: "distribution" is among the outputs */
  const double *rows;       /* [row][column] */
  /* If not NULL, the normal and lognormal columns are correlated: [column][column], the lower
   * Cholesky factor of their correlation matrix. */
  const double *mixing;
  const Requirement *requirements;
  size_t requirement_count;
} Design;

/* "single", "sweep", "cases", "sample", "lhs", "sobol", "morris", "one_at_a_time", "fit" or
 * "design_space". */
const char *design_kind_name(DesignKind kind);

/* As a double it cannot overflow, for checking against the limit. */
double design_size(const Design *design);
uint64_t design_instances(const Design *design);

/* How many neighbouring instances belong together: a base row, a trajectory, a grid of settings. */
uint64_t design_group_size(const Design *design);

/* Whether the same design with more `samples` begins with all of this one's instances. */
bool design_extends(const Design *design);

/* Fills values[count][columns]. */
void design_values(const Design *design, uint64_t first, size_t count, double *values);
