/* High-order sharing: a particle that lies between pivots counts towards the six nearest, with the
 * Lagrange weights of its size. That keeps the moments of size from 0 to 5, and so the number and
 * the volume. Some weights are negative. */
#pragma once
#include "model/grid/grid.h"

enum { SHARING_PIVOTS = 6 };

/* Neighbouring classes. */
typedef struct {
  size_t first, end;
} ClassRange;

/* The classes between the two breaks around this one. */
ClassRange piece_of(const Grid *grid, size_t class);

/* The pivots that share a particle just below or above this class's pivot. They lie in its piece,
 * and not above the class `highest`. */
ClassRange stencil_beside(const Grid *grid, size_t class, bool above, size_t highest);

/* Likewise above a pivot, for particles that move upwards. Near the top it narrows, since pivots
 * that lay mostly behind the particles would be unstable. */
ClassRange stencil_for_rising(const Grid *grid, size_t below);

/* The number that each pivot gets of one particle, whose size is that of the pivot `base` plus
 * `beyond`. However small that is, the weights of the other pivots keep their digits. */
void sharing_weights(const Grid *grid, ClassRange stencil, size_t base, double beyond,
                     double *weights);

/* The derivatives of those weights by size, at the pivot `base` of the stencil. */
void sharing_slopes(const Grid *grid, ClassRange stencil, size_t base, double *slopes);

/* How many classes of the written grid lie in a unit of size, up to a factor: size ^ this. */
double written_density_power(const Grid *grid);
