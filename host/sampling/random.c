#include "sampling/random.h"

#include <stdbool.h>
#include <stddef.h>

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

enum { ROUNDS = 8, MOST_TABULATED = 32 };

static unsigned half_of_bits(uint64_t count) {
  unsigned half = 2;
  while (half < 32 && (count - 1) >> (2 * half)) half++;
  return half;
}

/* A Feistel network permutes the next power of four; values beyond `count` go round again. `table`
 * is NULL, or has the seed's random bits. */
static inline uint64_t permute(uint64_t seed, const uint8_t *table, uint64_t index,
                               uint64_t count) {
  const unsigned half = half_of_bits(count);
  const uint64_t mask = ((uint64_t)1 << half) - 1;
  do {
    uint64_t left = index >> half, right = index & mask;
    for (uint64_t round = 0; round < ROUNDS; round++) {
      uint64_t counter = right * ROUNDS + round;
      uint64_t mixed = (left + (table ? table[counter] : random_bits(seed, counter))) & mask;
      left = right;
      right = mixed;
    }
    index = left << half | right;
  } while (index >= count);
  return index;
}

uint64_t random_permuted(uint64_t seed, uint64_t index, uint64_t count) {
  return permute(seed, NULL, index, count);
}

void random_permutation(uint64_t seed, uint64_t count, uint64_t *places) {
  uint8_t table[MOST_TABULATED * ROUNDS] = {0};
  uint64_t entries = (uint64_t)ROUNDS << half_of_bits(count);
  bool fits = entries <= sizeof table;
  for (uint64_t i = 0; fits && i < entries; i++) table[i] = (uint8_t)random_bits(seed, i);
  for (uint64_t i = 0; i < count; i++)
    places[i] = fits ? permute(seed, table, i, count) : random_permuted(seed, i, count);
}
