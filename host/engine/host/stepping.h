/* The steps of one instance on the host. The methods and the control of their error are those of
 * kernels/integrators/, which explains them, so that a tolerance means the same in both. */
#pragma once
#include "engine/host/routines.h"
#include "problem/problem.h"
#include "problem/status.h"

enum { HOST_SLOPES = 8 };

typedef struct {
  double time, stop, step, next_step;
  double largest_volume;
  double fastest_rate, branch; /* where the step begins */
  double chatter;
  bool crossed;
  bool has_slope; /* slopes[0] belongs to the present state */
  bool stiff;
  Status status;
} StepControl;

typedef struct {
  HostRoutines routines; /* a step leaves the state that it proposes in their `state` */
  SolverSettings settings;
  double last_time;
  uint64_t evaluations;
  StepControl control;
  double *y, *error, *peaks, *slopes[HOST_SLOPES];
  double *volume_weights; /* the reciprocals of the system's number weights */
} Stepper;

/* These keep the first argument if either is not a number. */
static inline double smaller(double a, double b) { return b < a ? b : a; }
static inline double larger(double a, double b) { return a < b ? b : a; }

/* Each tries one step towards the stop. The explicit one may find that the instance is stiff. */
void try_explicit_step(Stepper *stepper);
void try_implicit_step(Stepper *stepper);
/* The most work of a step by the present method. */
double step_work(const Stepper *stepper);

/* engine/host/error_control.c */
void choose_step(Stepper *stepper);
bool must_locate_switch(const StepControl *control);
/* Takes the proposed step if `error` allows, and sizes the next. The estimate is of this order. */
bool judge_step(Stepper *stepper, int order);
