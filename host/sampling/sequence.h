/* The Sobol' low-discrepancy sequence, with Owen's scrambling. */
#pragma once
#include <stddef.h>
#include <stdint.h>

enum { SEQUENCE_DIMENSIONS = 1111, SEQUENCE_BITS = 32 };
#define SEQUENCE_LENGTH ((uint64_t)1 << SEQUENCE_BITS)

/* One coordinate of point `index`, as a binary fraction, before scrambling. */
uint32_t sequence_bits(size_t dimension, uint64_t index);

/* The same coordinate scrambled: strictly between 0 and 1. */
double sequence_share(uint64_t seed, size_t dimension, uint64_t index);
/* The same for `count` points in a row, at a fraction of the cost. Fills every `stride`th share. */
void sequence_shares(uint64_t seed, size_t dimension, uint64_t first, size_t count, double *shares,
                     size_t stride);
