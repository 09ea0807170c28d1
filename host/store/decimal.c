/* Shortest decimals by Raffaello Giulietti's Schubfach method. printf would take longer to write a
 * large study than the engine takes to solve it. */
#include "store/decimal.h"

#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

__extension__ typedef unsigned __int128 Wide;

enum { LOWEST_POWER = -292, HIGHEST_POWER = 324, LIMBS = 20, DIGITS = 17 };

/* The leading 128 bits of each power of ten, rounded up. */
static Wide powers[HIGHEST_POWER - LOWEST_POWER + 1];
/* The four digits of each number below 10,000, one a byte, the first in the lowest. */
static uint32_t quartets[10000];
static pthread_once_t tables_once = PTHREAD_ONCE_INIT;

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

static void compute_tables(void) {
  compute_powers();
  for (uint32_t n = 0; n < 10000; n++)
    quartets[n] = n / 1000 | n / 100 % 10 << 8 | n / 10 % 10 << 16 | n % 10 << 24;
}

/* A double as a multiple of 10^tens, which is chosen so that the spacing of doubles there is
 * between 1 and 10: the multiple is power * (significand << shift) / 2^128. */
typedef struct {
  uint64_t significand;
  Wide power;
  int shift, tens;
  bool nearer_below; /* at a power of two the spacing halves */
} Scaled;

static Scaled scale(uint64_t bits) {
  uint64_t fraction = bits & ((1ULL << 52) - 1);
  int biased = (int)(bits >> 52 & 0x7ff), twos = (biased ? biased : 1) - 1075;
  bool nearer_below = !fraction && biased > 1;
  /* The constants are log10(2), log10(4/3) and log2(10) in fixed point. */
  int tens = (twos * 1262611 - (nearer_below ? 524031 : 0)) >> 22;
  return (Scaled){biased ? fraction | 1ULL << 52 : fraction, powers[-tens - LOWEST_POWER],
                  twos + ((-tens * 1741647) >> 19) + 1, tens, nearer_below};
}

/* With 64 bits after the binary point. */
static Wide multiple(Wide power, uint64_t factor) {
  return (power >> 64) * factor + (((Wide)(uint64_t)power * factor) >> 64);
}

/* The whole part, made odd if there is more. */
static uint64_t to_odd(Wide number) { return (uint64_t)(number >> 64) | ((uint64_t)number > 1); }

/* A multiple of ten if one reads back to the value, and else the nearest whole number. */
static uint64_t exact_digits(uint64_t bits) {
  Scaled x = scale(bits);
  /* The value and the ends of its rounding interval, in quarters. */
  uint64_t odd = x.significand & 1, quarters = 4 * x.significand;
  uint64_t low = to_odd(multiple(x.power, (quarters - 2 + x.nearer_below) << x.shift)) + odd;
  uint64_t middle = to_odd(multiple(x.power, quarters << x.shift));
  uint64_t high = to_odd(multiple(x.power, (quarters + 2) << x.shift)) - odd;

  uint64_t below = middle / 4, coarse = below / 10 * 10;
  bool coarse_down = low <= 4 * coarse, coarse_up = 4 * coarse + 40 <= high;
  if (below >= 10 && coarse_down != coarse_up) return coarse_up ? coarse + 10 : coarse;
  bool down = low <= 4 * below, up = 4 * below + 4 <= high;
  bool nearer_up = middle + (below & 1) > 4 * below + 2;
  return up && (!down || nearer_up) ? below + 1 : below;
}

static bool is_close(uint64_t a, uint64_t b) { return a - b + 8 <= 16; }

typedef struct {
  uint64_t digits; /* 17 of them */
  int exponent;    /* of the first */
} Decimal;

static __attribute__((noinline)) Decimal exact_decimal(uint64_t bits) {
  Decimal decimal = {exact_digits(bits), scale(bits).tens + DIGITS - 1};
  for (; decimal.digits < 10000000000000000; decimal.exponent--) decimal.digits *= 10;
  return decimal;
}

/* The same from one product and with no branch to mispredict, unless it is too close to call. */
static Decimal shortest(uint64_t bits) {
  if (!(bits << 12) || !(bits << 1 >> 53)) return exact_decimal(bits);
  Scaled x = scale(bits);
  Wide value = multiple(x.power, x.significand << x.shift);
  uint64_t below = (uint64_t)(value >> 64), rest = (uint64_t)value, units = below % 10;
  /* With 60 bits after the point: how far past a multiple of ten, and half the spacing. */
  uint64_t past = units << 60 | rest >> 4, reach = (uint64_t)(x.power >> 64) >> (5 - x.shift);
  const uint64_t ten = 10ULL << 60;
  if (is_close(past, reach) || is_close(past + reach, ten) || is_close(rest, 1ULL << 63))
    return exact_decimal(bits);
  uint64_t down = past<reach, up = past + reach> ten;
  uint64_t digits = below - units + 10 * up + ((units + (rest >> 63)) & ((down | up) - 1));
  uint64_t is_short = digits < 10000000000000000;
  return (Decimal){digits * (1 + 9 * is_short), x.tens + DIGITS - 1 - (int)is_short};
}

typedef struct {
  char first;
  Wide others; /* 16 characters */
  int count;   /* of digits before the trailing zeros */
} Spelling;

static Spelling spell(uint64_t digits) {
  _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "digits are stored a word at a time");
  const uint64_t zeros = 0x3030303030303030;
  uint32_t upper = (uint32_t)(digits / 100000000), low = (uint32_t)(digits % 100000000);
  uint32_t high = upper % 100000000;
  uint64_t middle = quartets[high / 10000] | (uint64_t)quartets[high % 10000] << 32;
  uint64_t last = quartets[low / 10000] | (uint64_t)quartets[low % 10000] << 32;
  int count = last     ? DIGITS - __builtin_clzll(last) / 8
              : middle ? DIGITS - 8 - __builtin_clzll(middle) / 8
                       : 1;
  return (Spelling){(char)('0' + upper / 100000000), (Wide)(last + zeros) << 64 | (middle + zeros),
                    count};
}

static void write_wide(char *out, Wide characters) {
  uint64_t low = (uint64_t)characters, high = (uint64_t)(characters >> 64);
  memcpy(out, &low, sizeof low);
  memcpy(out + sizeof low, &high, sizeof high);
}

static char *write_exponent(char *out, int exponent) {
  unsigned size = (unsigned)abs(exponent), length = size < 100 ? 2 : 3;
  uint32_t characters = (quartets[size] + 0x30303030) >> (32 - 8 * length);
  out[0] = 'e';
  out[1] = exponent < 0 ? '-' : '+';
  memcpy(out + 2, &characters, sizeof characters);
  return out + 2 + length;
}

static char *write_positive(char *out, Spelling digits, int exponent) {
  if (exponent >= 0 && exponent < 16) {
    out[0] = digits.first;
    write_wide(out + 1, digits.others);
    out[exponent + 1] = '.';
    write_wide(out + exponent + 2, digits.others >> 8 * exponent);
    return out + (digits.count > exponent + 1 ? digits.count + 1 : exponent + 1);
  }
  /* pandas keeps only 17 digits and counts leading zeros among them, so long fractions get an
   * exponent. */
  if (exponent < 0 && exponent >= -4 && digits.count - exponent <= DIGITS) {
    memset(out, '0', 8);
    out[1] = '.';
    out[1 - exponent] = digits.first;
    write_wide(out + 2 - exponent, digits.others);
    return out + 1 - exponent + digits.count;
  }
  out[0] = digits.first;
  out[1] = '.';
  write_wide(out + 2, digits.others);
  return write_exponent(out + digits.count + (digits.count > 1), exponent);
}

static uint64_t bits_of(double value) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

/* Neither zero, nor infinite, nor NaN. */
static bool has_digits(uint64_t bits) { return (bits << 1) - 1 < (0x7ffULL << 53) - 1; }

static char *write_number(char *out, double value, Spelling digits, int exponent) {
  *out = '-';
  char *unsigned_part = out + (bits_of(value) >> 63);
  if (has_digits(bits_of(value))) return write_positive(unsigned_part, digits, exponent);
  if (isnan(value)) return out;
  size_t length = value == 0 ? 1 : 3;
  return (char *)memcpy(unsigned_part, value == 0 ? "0" : "inf", length) + length;
}

static Decimal decimal_of(double value) {
  return has_digits(bits_of(value)) ? shortest(bits_of(value)) : (Decimal){0};
}

char *decimal_write(char *out, double value) {
  pthread_once(&tables_once, compute_tables);
  Decimal decimal = decimal_of(value);
  return write_number(out, value, spell(decimal.digits), decimal.exponent);
}

/* Each step is one long chain of operations. In a loop of its own, several numbers' chains overlap.
 */
__attribute__((flatten)) char *decimal_write_cells(char *out, const double *values, size_t count) {
  enum { AT_ONCE = 32 };
  pthread_once(&tables_once, compute_tables);
  for (size_t done = 0; done < count; done += AT_ONCE) {
    size_t taken = count - done < AT_ONCE ? count - done : AT_ONCE;
    Decimal decimals[AT_ONCE];
    Spelling spellings[AT_ONCE];
    for (size_t i = 0; i < taken; i++) decimals[i] = decimal_of(values[done + i]);
    for (size_t i = 0; i < taken; i++) spellings[i] = spell(decimals[i].digits);
    for (size_t i = 0; i < taken; i++) {
      *out = ',';
      out = write_number(out + 1, values[done + i], spellings[i], decimals[i].exponent);
    }
  }
  return out;
}
