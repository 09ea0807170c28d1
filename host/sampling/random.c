#include "sampling/random.h"

/* The finaliser of SplitMix64 (Steele, Lea and Flood, 2014). */
static uint64_t mix(uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31);
}

uint64_t random_bits(uint64_t seed, uint64_t counter) {
  const uint64_t golden = 0x9e3779b97f4a7c15U;
  return mix(mix(seed + golden) + (counter + 1) * golden);
}

double random_share(uint64_t seed, uint64_t counter) {
  return ((double)(random_bits(seed, counter) >> 12) + 0.5) * 0x1p-52;
}

/* A Feistel network permutes the next power of four; values beyond `count` go round again. */
uint64_t random_permuted(uint64_t seed, uint64_t index, uint64_t count) {
  enum { ROUNDS = 8 };
  unsigned half = 2;
  while (half < 32 && (count - 1) >> (2 * half)) half++;
  const uint64_t mask = ((uint64_t)1 << half) - 1;
  do {
    uint64_t left = index >> half, right = index & mask;
    for (uint64_t round = 0; round < ROUNDS; round++) {
      uint64_t mixed = (left + random_bits(seed, right * ROUNDS + round)) & mask;
      left = right;
      right = mixed;
    }
    index = left << half | right;
  } while (index >= count);
  return index;
}
