/* All that the host knows of each integrator. Its kernel files get their sizes from here. */
#pragma once
#include "codegen/target.h"
#include "model/system/jacobian.h"
#include "model/system/system.h"
#include "problem/status.h"

typedef struct Generator Generator;

/* The kernels know these as ORDER, STAGES and OWN_ARRAYS. */
typedef struct {
  int order;     /* 0 if it has none that is fixed */
  int stages;    /* evaluations of the rates that the time loop makes for one step */
  size_t arrays; /* as long as the state, which is the first */
} IntegratorSizes;

/* An instance is handed on to later ones until it is solved. */
typedef enum { NOT_STIFF, STIFF_IN_LOSSES, STIFF_THROUGHOUT, STIFFNESS_COUNT } Stiffness;

/* What an integrator is wanted for. */
typedef struct {
  const System *system;
  Stiffness stiffness;
  const Jacobian *jacobian; /* of a stiff system, unless it is too large */
} IntegratorUse;

struct Integrator {
  bool (*applies)(IntegratorUse use);
  const char *files[9];    /* in kernels/integrators/, up to a NULL */
  const char *control[16]; /* its own fields of the kernels' Control, up to a NULL */
  IntegratorSizes (*sizes)(const Target *target);
  bool keeps_rates;      /* a step's last stage is the next one's first */
  bool has_own_stages;   /* their number changes, so the host cannot run them */
  bool watches_switches; /* it looks for steps in which a law takes another branch */
  bool indexes_arrays;   /* by numbers that are not constants */
  uint8_t remarks;       /* Remark bits for the instances that it solves */

  /* Each of these may be NULL. */
  Expr (*change)(const Variable *variable);   /* what `rates` gives for a variable of the state */
  Expr (*fastest_rate)(const System *system); /* by which it judges stiffness */
  void (*extend)(Generator *generator);       /* adds any other values that its kernels read */
};

/* The first that applies. */
const Integrator *integrator_for(IntegratorUse use);
