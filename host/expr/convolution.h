/* The shape of OP_CONVOLVE: a uniform grid, on which the sum of two cells is a cell. */
#pragma once
#include <stddef.h>
#include <stdint.h>

enum { CONVOLUTION_AXES = 3, CONVOLUTION_PADDING = 16 };

/* Along each axis, indices i and j sum to i + j + shift. A row is the cells along the last axis.
 * The kernel tells only `kinds` kinds of cell apart: cell k of a row is of kind `first_kind` + k.
 * Its table has kinds x kinds entries, then CONVOLUTION_PADDING that are only read to be discarded.
 */
typedef struct {
  size_t counts[CONVOLUTION_AXES], shifts[CONVOLUTION_AXES];
  const int32_t *first_kind; /* [row] */
  size_t kinds;
} Convolution;

static inline size_t convolution_rows(const Convolution *shape) {
  return shape->counts[0] * shape->counts[1];
}

/* How many indices along an axis can join this one without leaving the grid. */
static inline size_t convolution_room(const Convolution *shape, size_t axis, size_t index) {
  size_t taken = index + shape->shifts[axis];
  return taken < shape->counts[axis] ? shape->counts[axis] - taken : 0;
}

/* Adds the births less the deaths to `rates`, pair by pair. */
void convolve(const Convolution *shape, const double *kernel, const double *numbers, double *rates);
