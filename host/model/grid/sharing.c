#include "model/grid/sharing.h"

#include "base/polynomials.h"

#include <math.h>

/* Volume is a cubic in size. Fewer pivots keep it only if they interpolate in volume. */
enum { FEWEST_IN_SIZE = 4 };

static size_t least_of(size_t a, size_t b) { return a < b ? a : b; }

ClassRange piece_of(const Grid *grid, size_t class) {
  ClassRange piece = {0, grid->count};
  for (size_t i = 0; i < grid->break_count; i++) {
    size_t edge = grid->breaks[i];
    if (edge <= class) piece.first = edge;
    if (edge > class) piece.end = least_of(piece.end, edge);
  }
  return piece;
}

/* Around the gap below the pivot `next`, moved as far as it must be to lie within the range. */
static ClassRange centred(ClassRange within, size_t next, size_t count) {
  count = least_of(count, within.end - within.first);
  if (count < FEWEST_IN_SIZE) count = least_of(count, 2);
  size_t first = next > within.first + count / 2 ? next - count / 2 : within.first;
  first = least_of(first, within.end - count);
  return (ClassRange){first, first + count};
}

ClassRange stencil_beside(const Grid *grid, size_t class, bool above, size_t highest) {
  ClassRange piece = piece_of(grid, class);
  piece.end = least_of(piece.end, highest + 1);
  return centred(piece, class + above, SHARING_PIVOTS);
}

ClassRange stencil_for_rising(const Grid *grid, size_t below) {
  size_t ahead = grid->count - 1 - below;
  if (!ahead) return (ClassRange){below, below + 1};
  return centred((ClassRange){0, grid->count}, below + 1, least_of(2 * ahead, SHARING_PIVOTS));
}

void sharing_weights(const Grid *grid, ClassRange stencil, size_t base, double beyond,
                     double *weights) {
  size_t count = stencil.end - stencil.first;
  const double *nodes = grid->diameters;
  if (count < FEWEST_IN_SIZE) {
    nodes = grid->volumes;
    beyond = nodes[base] * expm1(grid->law.shape_power * log1p(beyond / grid->diameters[base]));
  }
  for (size_t i = stencil.first; i < stencil.end; i++) {
    double weight = 1;
    for (size_t k = stencil.first; k < stencil.end; k++)
      if (k != i) weight *= (nodes[base] - nodes[k] + beyond) / (nodes[i] - nodes[k]);
    weights[i - stencil.first] = weight;
  }
}

void sharing_slopes(const Grid *grid, ClassRange stencil, size_t base, double *slopes) {
  size_t count = stencil.end - stencil.first;
  bool in_size = count >= FEWEST_IN_SIZE;
  lagrange_slopes((in_size ? grid->diameters : grid->volumes) + stencil.first, count,
                  base - stencil.first, slopes);
  for (size_t i = 0; !in_size && i < count; i++)
    slopes[i] *= grid->law.shape_power * grid->volumes[base] / grid->diameters[base];
}

double written_density_power(const Grid *grid) {
  if (grid->written.spacing == SPACING_VOLUME) return grid->law.shape_power - 1;
  return grid->written.spacing == SPACING_LOGARITHM ? -1 : 0;
}
