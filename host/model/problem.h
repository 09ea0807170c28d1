/* What the engine is asked to solve: a model, with the values, times and outputs of one study. */
#pragma once
#include "base/error.h"
#include "base/hash.h"

#include <stddef.h>
#include <stdint.h>

/* A model's grid, mechanisms and recorded laws (model/process.h). */
typedef struct Process Process;

typedef struct {
  const char *name, *unit; /* the unit is "" where the model gives none */
  double nominal;          /* after `set` and --set */
  double low, high;        /* the ends of its range, if a study varies it */
} Parameter;

typedef struct {
  const char *name, *unit;
} Output;

typedef struct {
  double rtol, atol; /* atol is a share of the total volume */
  uint32_t max_steps;
} SolverSettings;

typedef struct {
  const Parameter *parameters; /* all of the model's, sorted by name */
  size_t parameter_count;
  const size_t *varied; /* indices into `parameters`, rising: the columns of an instance's values */
  size_t varied_count;
  const double *times; /* strictly rising, from 0 or later */
  size_t time_count;
  const Output *outputs; /* the chosen scalar outputs; never "distribution" */
  size_t output_count;
  bool distributions; /* whether the engine also returns whole distributions */
  SolverSettings solver;
  Process *process;
} Problem;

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

/* A distribution is the volume in each class: [population][axis 0]...[last axis]. */
typedef struct {
  const char *const *populations; /* the compartments' names, then the named streams' */
  size_t population_count;
  size_t main_population; /* the one that d50 and the other standard outputs describe */
  Axis axes[MAX_AXES];
  size_t axis_count;
  size_t class_count;                /* the product of the axes' counts */
  const double *volumes, *diameters; /* of one particle of each class */
  const Marginal *marginals;         /* by name; only where distributions are stored */
  size_t marginal_count;
} DistributionShape;

const DistributionShape *process_shape(const Process *process);
/* Differs between two processes if their grids, schemes or laws do. */
Hash process_fingerprint(const Process *process);
void process_free(Process *process);

/* The same model with each class split into `factor`; free it first. Fails where the grid is part
 * of the physics, such as chains of monomers. */
Process *process_refined(const Process *process, size_t factor, Error *error);
