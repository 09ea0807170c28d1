/* How a program maps instances onto a device. A team of work-items solves `width` instances. */
#pragma once
#include "expr/pattern.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct Integrator Integrator;
typedef struct Jacobian Jacobian;

typedef struct {
  bool single; /* f32 */
  size_t width;
  bool paired;          /* a vector of instances fills two registers */
  size_t span;          /* neighbouring classes in one vector, where instances do not fill it */
  size_t team, teams;   /* work-items in a team, and teams in a work-group */
  bool unrolled;        /* a lone work-item's loops are straight code, so arrays can be registers */
  size_t fast_capacity; /* reals of private or local memory for a team's work arrays */
  size_t own_capacity;  /* reals of private memory for a work-item's share of the stages */
  bool split;           /* the host runs the time loop, and launches the heaviest operators apart */
  size_t spread;        /* teams that then share each convolution; 0 if BLAS takes the products */
  const Integrator *integrator;
  const Jacobian *jacobian; /* of a stiff system, unless it is too large */
  bool switches;            /* it watches for steps in which a law takes another branch */
} Target;

static inline size_t scalar_bytes(const Target *target) { return target->single ? 4 : 8; }
static inline size_t rows_at_once(const Target *target) {
  return target->team > 1 ? 1 : target->paired ? 4 : 8;
}
/* Neighbouring reals that one load of a card can bring, if their place is a multiple of that. */
static inline size_t reals_per_load(const Target *target) {
  return target->team > 1 || target->unrolled ? 4 : 1;
}
/* Arrays take a multiple of this, since operators write whole strips of rows. */
static inline size_t array_unit(const Target *target) {
  return target->team > 1 ? reals_per_load(target) : rows_at_once(target);
}
static inline size_t panel_height(const Target *target) {
  return target->team < 16 ? 8 : target->team < 32 ? 16 : 32;
}
static inline size_t slice_height(const Target *target) { return target->team < 32 ? 4 : 32; }
/* Whether a matrix with this many entries is full enough for GEMM. */
static inline bool suits_blas(const Pattern *pattern, size_t entries) {
  return pattern->rows * pattern->columns <= 5 * entries;
}
/* As kernels/strategies/reductions.cl has it: how many share barriers, and the reals they need. */
enum { FUSED_REDUCTIONS = 4 };
static inline size_t reduction_size(const Target *target) {
  return FUSED_REDUCTIONS * (target->team + 4);
}
/* Times within this relative distance are one instant. */
static inline double time_slack(bool single) { return single ? 5e-7 : 1e-12; }

static inline size_t round_up(size_t count, size_t multiple) {
  return (count + multiple - 1) / multiple * multiple;
}
