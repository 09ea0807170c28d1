/* How well the data fix a fit's parameters, from the model linearised about the best position. */
#pragma once
#include "methods/fit/objective.h"

typedef enum {
  UNKNOWN_DETERMINED,
  UNKNOWN_WITHOUT_EFFECT, /* on any measured value */
  UNKNOWN_INSEPARABLE,    /* others can make up for any change of it */
} Determination;

typedef struct {
  const double *position;
  double *scores, *residuals;    /* [point] */
  Determination *determinations; /* [unknown] */
  size_t rank;                   /* the number of directions that the data fix */
  double *directions;            /* [unknown][rank]: steps that each move the scores by 1 */
  double *responses;             /* [point][rank]: those moves, which are orthonormal */

  double *covariance;  /* [unknown][unknown], of positions; NaN without spare measurements */
  double *shape;       /* the same up to a factor, and known even then */
  double freedom;      /* degrees of */
  double solver_floor; /* an objective that the solver's error alone could cause */
  double flops;        /* that the linearisation took */
  bool by_sample;      /* whether errors were estimated by leaving out whole distributions */
  size_t *groups, group_count; /* [point]: points whose errors go together share a group */
  double *left_out;            /* [point]: the residual if its group had not been fitted */
} Uncertainty;

/* The arrays live in the arena. */
bool uncertainty_find(Objective *objective, const double *position, Uncertainty *uncertainty,
                      Arena *arena, Error *error);

/* Fills bounds[unknown][2] with 95% intervals of the values. Each resampled set of data is fitted
 * afresh if `refit`, and otherwise by the linearised model. */
bool bootstrap_intervals(Objective *objective, const Uncertainty *uncertainty, bool refit,
                         double *bounds, Error *error);
