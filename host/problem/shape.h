/* The classes in which results give a distribution. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_AXES = 3 };

typedef struct {
  const char *name, *unit; /* "d" and "m" on a one-dimensional grid */
  size_t count;
  const double *pivots;
  const double *edges; /* count + 1 values on a one-dimensional grid, else NULL */
} Axis;

/* A distribution summed over bins of some property of a particle, such as its porosity. */
typedef struct {
  const char *name, *unit;
  size_t count;          /* of bins */
  const double *edges;   /* count + 1 values, rising */
  const int32_t *bin_of; /* each class's bin */
} Marginal;

/* A population's distribution is the volume in each class: [axis 0]...[last axis]. */
typedef struct {
  Axis axes[MAX_AXES];
  size_t axis_count;
  size_t class_count;                /* the product of the axes' counts */
  const double *volumes, *diameters; /* of one particle of each class */
  bool is_smooth; /* between the edges too, in ln(diameter + offset); not kept in run.json */
  double offset;
} ClassGrid;

/* The populations' distributions follow one another. */
typedef struct {
  const char *const *populations; /* the compartments' names, then the named streams' */
  size_t population_count;
  size_t main_population; /* the one that d50 and the other standard outputs describe */
  ClassGrid grid;         /* of the main one */
  /* [population]; NULL if they all share `grid`, as they do in stored results. */
  const ClassGrid *own_grids;
  const Marginal *marginals; /* of `grid`, by name; only where distributions are stored */
  size_t marginal_count;
} DistributionShape;

const ClassGrid *shape_grid(const DistributionShape *shape, size_t population);

/* The classes before this population's; all of them for population_count. */
size_t shape_offset(const DistributionShape *shape, size_t population);

typedef struct {
  size_t population, class_number;
} ShapePlace;

/* Of one of all the populations' classes. */
ShapePlace shape_place(const DistributionShape *shape, size_t index);
