/* Random numbers that are functions of a seed and a counter, so that they need no state. */
#pragma once
#include <stdint.h>

uint64_t random_bits(uint64_t seed, uint64_t counter);

/* Uniform, strictly between 0 and 1. */
double random_share(uint64_t seed, uint64_t counter);

/* Where a random permutation of 0..count-1 sends `index`. */
uint64_t random_permuted(uint64_t seed, uint64_t index, uint64_t count);

/* The same for every index, at far less cost each. */
void random_permutation(uint64_t seed, uint64_t count, uint64_t *places);
