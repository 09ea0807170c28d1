#include "sampling/sequence.h"

#include "base/embedded.h"
#include "sampling/random.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

static uint32_t directions[SEQUENCE_DIMENSIONS][SEQUENCE_BITS];

static uint32_t next_number(const char **text) {
  char *end = NULL;
  unsigned long number = strtoul(*text, &end, 10);
  *text = end;
  return (uint32_t)number;
}

/* Bratley and Fox's recurrence extends a dimension's initial values. */
static void read_dimension(const char **text, uint32_t *direction) {
  uint32_t polynomial = next_number(text);
  int degree = 31 - __builtin_clz(polynomial);
  for (int bit = 0; bit < degree; bit++) direction[bit] = next_number(text) << (31 - bit);
  for (int bit = degree; bit < SEQUENCE_BITS; bit++) {
    direction[bit] = direction[bit - degree] >> degree;
    for (int back = 1; back <= degree; back++)
      if (polynomial >> (degree - back) & 1) direction[bit] ^= direction[bit - back];
  }
}

static void read_directions(void) {
  const char *text = embedded_find("host/sampling/assets/direction_numbers.txt")->data;
  while (*text == '#') text = strchr(text, '\n') + 1;
  for (int bit = 0; bit < SEQUENCE_BITS; bit++) directions[0][bit] = 1U << (31 - bit);
  for (size_t dimension = 1; dimension < SEQUENCE_DIMENSIONS; dimension++)
    read_dimension(&text, directions[dimension]);
}

uint32_t sequence_bits(size_t dimension, uint64_t index) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, read_directions);
  uint32_t bits = 0;
  for (uint32_t gray = (uint32_t)(index ^ index >> 1); gray; gray &= gray - 1)
    bits ^= directions[dimension][__builtin_ctz(gray)];
  return bits;
}

static uint32_t reversed(uint32_t bits) {
  bits = (bits >> 1 & 0x55555555U) | (bits & 0x55555555U) << 1;
  bits = (bits >> 2 & 0x33333333U) | (bits & 0x33333333U) << 2;
  bits = (bits >> 4 & 0x0f0f0f0fU) | (bits & 0x0f0f0f0fU) << 4;
  return __builtin_bswap32(bits);
}

enum { ROUNDS = 3 };

typedef struct {
  uint32_t term[ROUNDS], even[ROUNDS], odd[ROUNDS];
} Scrambling;

static Scrambling scrambling_for(uint64_t seed, size_t dimension) {
  Scrambling keys;
  for (uint64_t round = 0; round < ROUNDS; round++) {
    uint64_t key = random_bits(seed, dimension * ROUNDS + round);
    keys.term[round] = (uint32_t)key;
    keys.even[round] = (uint32_t)(key >> 32) & ~1U;
    keys.odd[round] = (uint32_t)(key >> 16) | 1U;
  }
  return keys;
}

/* Owen's scrambling flips each digit by a random function of the digits before it. Once they are
 * reversed, sums and products do just that, since carries only travel upwards (Laine and Karras).
 */
static inline double scrambled_share(const Scrambling *keys, uint32_t reversed_bits) {
  uint32_t bits = reversed_bits;
#pragma GCC unroll 3
  for (size_t round = 0; round < ROUNDS; round++) {
    bits += keys->term[round];
    bits ^= bits * keys->even[round];
    bits *= keys->odd[round];
  }
  return ((double)reversed(bits) + 0.5) * 0x1p-32;
}

double sequence_share(uint64_t seed, size_t dimension, uint64_t index) {
  Scrambling keys = scrambling_for(seed, dimension);
  return scrambled_share(&keys, reversed(sequence_bits(dimension, index)));
}

/* In Gray's order a point differs from the one before by a single direction. */
void sequence_shares(uint64_t seed, size_t dimension, uint64_t first, size_t count, double *shares,
                     size_t stride) {
  Scrambling keys = scrambling_for(seed, dimension);
  uint32_t bits = reversed(sequence_bits(dimension, first)), steps[SEQUENCE_BITS + 1] = {0};
  for (size_t bit = 0; bit < SEQUENCE_BITS; bit++)
    steps[bit] = reversed(directions[dimension][bit]);
  for (size_t i = 0; i < count; i++) {
    shares[i * stride] = scrambled_share(&keys, bits);
    bits ^= steps[__builtin_ctzll((first + i + 1) | SEQUENCE_LENGTH)];
  }
}
