/* What pb.fit is to match, and how. The design has a row for each distinct set of conditions; its
 * columns of listed values are those conditions, and its other columns are fitted. */
#pragma once
#include "script/study.h"

#include <lua.h>

typedef enum {
  RESIDUAL_BALANCED, /* outputs of any unit weigh alike */
  RESIDUAL_ABSOLUTE,
  RESIDUAL_RELATIVE,
  RESIDUAL_LOG,
  RESIDUAL_KIND_COUNT
} ResidualKind;

typedef enum {
  MEASURED_OUTPUT,
  MEASURED_PASSING,  /* the share of the volume below `upper` */
  MEASURED_RETAINED, /* the share of the volume between `lower` and `upper` */
  MEASURED_COUNT,    /* the number of particles between them, or in the class of a single size */
  MEASURED_KIND_COUNT
} MeasuredKind;

typedef struct {
  Output label;
  MeasuredKind kind;
  size_t output;     /* of the problem, for MEASURED_OUTPUT */
  size_t population; /* for the other kinds */
} MeasuredQuantity;

typedef struct {
  size_t row, time, quantity;
  size_t sample; /* the points of one measured distribution share it, and so their errors */
  double lower, upper;
  double value, weight;
} Measurement;

typedef struct {
  size_t *row_problems; /* [row of the design]: among the study's problems */
  MeasuredQuantity *quantities;
  size_t quantity_count;
  Measurement *measurements;
  size_t measurement_count;
  ResidualKind residual;
  const char *objective;
  size_t samples, starts; /* points of the broad search; local searches from the best of them */
  size_t bootstrap;       /* resampled sets of data */
  /* Whether the study itself gives those counts, which then hold whatever they cost. */
  bool own_samples, own_starts, own_bootstrap;
} FitPlan;

/* As Method.read_plan: gives a FitPlan. */
const void *fit_plan_read(lua_State *L, Study *study);
