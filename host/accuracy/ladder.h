/* Ever finer solutions of a pilot, and what they say of the true one. */
#pragma once
#include "accuracy/trial.h"

enum { MOST_RUNGS = 14 };

/* A greater doubt makes an error unknown, unless the error is far greater still. */
static const double MOST_DOUBT = 8e-3;

struct Reference {
  Trials trials;
  const Trial *rungs[MOST_RUNGS]; /* from the coarsest */
  size_t rung_count;
  Readings truth;
  double *doubts;  /* [series]: the truth's own relative error; may be infinite */
  double *outputs; /* [instance][time][output], where they are known */
  Diagnosis diagnosis;
  const double *range_doubts; /* on derived grids, the part of the doubts that their ends cause */
  bool is_top_open;
};

/* Each sets the rungs, and unless there are none the truth and its doubts. */

/* On high-order grids. */
void climb_derived(Reference *reference);
/* On the written grid with its classes split, and extrapolated. */
void climb_refined(Reference *reference);
/* On the written grid, by the tolerance alone. */
void climb_tolerances(Reference *reference);

/* Tight enough for the solver's error to vanish beside the one that is sought. */
SolverSettings reference_solver(const Pilot *pilot);
