/* What the words of a header, title or label say, in the languages of psd/vocabulary.c. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
  /* About sizes */
  SAYS_SIZE = 1 << 0,
  SAYS_SIEVE = 1 << 1,
  SAYS_MESH = 1 << 2,
  SAYS_TYLER = 1 << 3,
  SAYS_PHI = 1 << 4,
  SAYS_RADIUS = 1 << 5,
  SAYS_LOWER = 1 << 6,
  SAYS_UPPER = 1 << 7,
  SAYS_CENTRE = 1 << 8,
  /* About amounts */
  SAYS_PASSING = 1 << 9,
  SAYS_OVERSIZE = 1 << 10,
  SAYS_RETAINED = 1 << 11,
  SAYS_CUMULATIVE = 1 << 12,
  SAYS_PER_CLASS = 1 << 13,
  SAYS_DENSITY = 1 << 14,
  SAYS_LOG = 1 << 15,
  SAYS_SHARE = 1 << 16, /* a percentage or a fraction */
  SAYS_GRAMS = 1 << 17,
  SAYS_MASS = 1 << 18,
  SAYS_VOLUME = 1 << 19,
  SAYS_NUMBER = 1 << 20,
  SAYS_AREA = 1 << 21,
  /* About the rest of a table */
  SAYS_PAN = 1 << 22,
  SAYS_TOTAL = 1 << 23,
  SAYS_SAMPLE = 1 << 24,
  SAYS_TIME = 1 << 25,
  SAYS_INDEX = 1 << 26,
  SAYS_BASIS = 1 << 27,
  SAYS_UNIT = 1 << 28,
  SAYS_SYMBOL = 1 << 29, /* Q3, p0 and their kind, which may also be names of samples */
  SAYS_OTHER = 1 << 30,  /* a quantity that is neither a size nor an amount */

  SAYS_ANY_EDGE = SAYS_LOWER | SAYS_UPPER | SAYS_CENTRE,
  SAYS_ANY_SIZE = SAYS_SIZE | SAYS_SIEVE | SAYS_MESH | SAYS_TYLER | SAYS_PHI | SAYS_RADIUS,
  SAYS_ANY_BASIS = SAYS_MASS | SAYS_GRAMS | SAYS_VOLUME | SAYS_NUMBER | SAYS_AREA,
  SAYS_ANY_AMOUNT = SAYS_PASSING | SAYS_OVERSIZE | SAYS_RETAINED | SAYS_CUMULATIVE |
                    SAYS_PER_CLASS | SAYS_DENSITY | SAYS_SHARE | SAYS_ANY_BASIS,
};

static const double INCH = 0.0254; /* m */

/* The part that a column or an entry plays in a weighing. */
typedef enum { ROLE_NONE, ROLE_TARE, ROLE_GROSS, ROLE_CHARGE } WeighingRole;

typedef struct {
  int says;
  WeighingRole role;
  double metres;         /* of the first unit of length named, else 0 */
  double seconds;        /* of the first unit of time named, else 0 */
  size_t known, unknown; /* counts of words; a number is an unknown word */
  size_t known_beyond_ascii;
} Words;

Words words_read(const char *text);

/* The metres in a text that is just a unit of length; else 0. */
double unit_alone(const char *text);

/* Lower case, without accents, with plain forms of symbols, and u for the micro sign. Only the
 * start of a long text is kept: headers are short. */
typedef struct {
  char text[256];
} Folded;

Folded fold(const char *text);

/* The percentage that a label such as D50, x10,3, d(0.9) or "median" names; NaN for any other. */
double percentile_named(const char *text);

/* Spellings are separated by "|". A "*" lets the word go on at that end. */
typedef struct {
  int says;
  WeighingRole role;
  double metres, seconds;
  const char *spellings;
} VocabularyTerm;

/* Ends with NULL spellings. A unit test holds it to the room that its index has. */
enum { MOST_SPELLINGS = 1536 };
extern const VocabularyTerm vocabulary[];
