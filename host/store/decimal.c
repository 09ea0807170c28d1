/* Shortest decimals by Raffaello Giulietti's Schubfach method. printf would take longer to write a
 * large study than the engine takes to solve it. */
#include "store/decimal.h"

#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

__extension__ typedef unsigned __int128 Wide;

enum { LOWEST_POWER = -292, HIGHEST_POWER = 324, LIMBS = 20, DIGITS = 17 };

/* The leading 128 bits of each power of ten, rounded up. */
static Wide powers[HIGHEST_POWER - LOWEST_POWER + 1];
static pthread_once_t powers_once = PTHREAD_ONCE_INIT;

static Wide leading_bits(const uint64_t *limbs, bool exact) {
  int top = LIMBS - 1;
  while (!limbs[top]) top--;
  int shift = __builtin_clzll(limbs[top]);
  Wide bits = ((Wide)limbs[top] << 64 | limbs[top - 1]) << shift;
  if (shift) bits |= limbs[top - 2] >> (64 - shift);
  if (limbs[top - 2] << shift) exact = false;
  for (int limb = 0; limb < top - 2; limb++) exact = exact && !limbs[limb];
  return bits + !exact;
}

static void compute_powers(void) {
  uint64_t rising[LIMBS] = {[2] = 1}, falling[LIMBS] = {[LIMBS - 1] = 1};
  for (int power = 0; power <= HIGHEST_POWER; power++) {
    powers[power - LOWEST_POWER] = leading_bits(rising, true);
    Wide carry = 0;
    for (int limb = 0; limb < LIMBS; limb++, carry >>= 64) {
      carry += (Wide)rising[limb] * 10;
      rising[limb] = (uint64_t)carry;
    }
  }
  for (int power = -1; power >= LOWEST_POWER; power--) {
    Wide rest = 0;
    for (int limb = LIMBS - 1; limb >= 0; limb--, rest %= 10) {
      rest = rest << 64 | falling[limb];
      falling[limb] = (uint64_t)(rest / 10);
    }
    powers[power - LOWEST_POWER] = leading_bits(falling, false);
  }
}

/* The product's top 64 bits, made odd if the rest is not zero. */
static uint64_t scale_to_odd(Wide power, uint64_t factor) {
  Wide product = (power >> 64) * factor + (((Wide)(uint64_t)power * factor) >> 64);
  return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

typedef struct {
  uint64_t digits; /* may end in zeros */
  int exponent;
} Decimal;

static Decimal shortest(uint64_t bits) {
  uint64_t fraction = bits & ((1ULL << 52) - 1);
  int biased = (int)(bits >> 52 & 0x7ff);
  uint64_t significand = biased ? fraction | 1ULL << 52 : fraction;
  int twos = (biased ? biased : 1) - 1075;
  bool nearer_below = !fraction && biased > 1; /* at a power of two the spacing halves */

  /* The constants are log10(2), log10(4/3) and log2(10) in fixed point. */
  int tens = (twos * 1262611 - (nearer_below ? 524031 : 0)) >> 22;
  int shift = twos + ((-tens * 1741647) >> 19) + 1;
  Wide power = powers[-tens - LOWEST_POWER];

  /* The value and the ends of its rounding interval, in quarters of 10^tens. */
  uint64_t odd = significand & 1, quarters = 4 * significand;
  uint64_t low = scale_to_odd(power, (quarters - 2 + nearer_below) << shift) + odd;
  uint64_t middle = scale_to_odd(power, quarters << shift);
  uint64_t high = scale_to_odd(power, (quarters + 2) << shift) - odd;

  uint64_t below = middle / 4, coarse = below / 10 * 10;
  bool coarse_down = low <= 4 * coarse, coarse_up = 4 * coarse + 40 <= high;
  bool down = low <= 4 * below, up = 4 * below + 4 <= high;
  bool nearer_up = middle + (below & 1) > 4 * below + 2;
  uint64_t fine = below + (uint64_t)(up & (!down | nearer_up));
  bool use_coarse = (below >= 10) & (coarse_down != coarse_up);
  return (Decimal){use_coarse ? coarse + 10 * (uint64_t)coarse_up : fine, tens};
}

/* Eight digits, one a byte, the first in the lowest. All lanes of the word are divided at once. */
static uint64_t eight_digits(uint64_t value) {
  uint64_t fours = value / 10000 | value % 10000 << 32;
  uint64_t hundreds = (fours * 10486 >> 20) & 0x7f0000007f;
  uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
  uint64_t tens = (twos * 103 >> 10) & 0x000f000f000f000f;
  return tens | (twos - 10 * tens) << 8;
}

/* Writes all 17 digits, and returns how many come before the trailing zeros. */
static int write_digits(char *out, uint64_t digits) {
  _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "digits are stored a word at a time");
  uint64_t upper = digits / 100000000;
  uint64_t middle = eight_digits(upper % 100000000), last = eight_digits(digits % 100000000);
  uint64_t words[2] = {middle + 0x3030303030303030, last + 0x3030303030303030};
  out[0] = (char)('0' + upper / 100000000);
  memcpy(out + 1, words, sizeof words);
  if (last) return DIGITS - __builtin_clzll(last) / 8;
  return middle ? DIGITS - 8 - __builtin_clzll(middle) / 8 : 1;
}

static char *write_exponent(char *out, int exponent) {
  *out++ = 'e';
  *out++ = exponent < 0 ? '-' : '+';
  int size = exponent < 0 ? -exponent : exponent;
  if (size >= 100) *out++ = (char)('0' + size / 100);
  *out++ = (char)('0' + size / 10 % 10);
  *out++ = (char)('0' + size % 10);
  return out;
}

static char *write_positive(char *out, Decimal decimal) {
  int exponent = decimal.exponent + DIGITS - 1; /* of the first digit */
  while (decimal.digits < 1000000000000000) decimal.digits *= 10, exponent--;
  bool is_short = decimal.digits < 10000000000000000;
  uint64_t digits = is_short ? decimal.digits * 10 : decimal.digits;
  exponent -= is_short;

  if (exponent >= 0 && exponent < 16) {
    int count = write_digits(out, digits), whole = exponent + 1;
    if (count <= whole) return out + whole;
    memmove(out + whole + 1, out + whole, 16);
    out[whole] = '.';
    return out + count + 1;
  }
  /* pandas keeps only 17 digits and counts leading zeros among them, so long fractions get an
   * exponent. */
  int count = write_digits(out + 1, digits);
  if (exponent < 0 && exponent >= -4 && count - exponent <= DIGITS) {
    memmove(out + 1 - exponent, out + 1, DIGITS);
    memset(out, '0', (size_t)(1 - exponent));
    out[1] = '.';
    return out + 1 - exponent + count;
  }
  out[0] = out[1];
  out[1] = '.';
  return write_exponent(out + count + (count > 1), exponent);
}

char *decimal_write(char *out, double value) {
  if (isnan(value)) return out;
  *out = '-';
  out += signbit(value) != 0;
  if (value == 0) return mempcpy(out, "0", 1);
  if (isinf(value)) return mempcpy(out, "inf", 3);
  pthread_once(&powers_once, compute_powers);
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  return write_positive(out, shortest(bits));
}
