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

/* Owen's scrambling flips each digit by a random function of the digits before it. Once they are
 * reversed, sums and products do just that, since carries only travel upwards (Laine and Karras).
 */
double sequence_share(uint64_t seed, size_t dimension, uint64_t index) {
  enum { ROUNDS = 3 };
  uint32_t bits = reversed(sequence_bits(dimension, index));
  for (uint64_t round = 0; round < ROUNDS; round++) {
    uint64_t key = random_bits(seed, dimension * ROUNDS + round);
    bits += (uint32_t)key;
    bits ^= bits * ((uint32_t)(key >> 32) & ~1U);
    bits *= (uint32_t)(key >> 16) | 1U;
  }
  return ((double)reversed(bits) + 0.5) * 0x1p-32;
}
