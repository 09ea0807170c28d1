#include "psd/lexicon.h"

#include "psd/labels.h"
#include "psd/words.h"

#include <math.h>
#include <string.h>

static size_t count_sensible(const char *cell) {
  Words words = words_read(cell);
  return words.known_beyond_ascii + (words.metres == 1e-6);
}

static bool is_unit(const char *word) {
  enum { LONGEST_SYMBOL = 3 }; /* bytes; a unit that is spelt out may head a column of its own */
  if (strlen(word) > LONGEST_SYMBOL) return false;
  Words words = words_read(word);
  return !words.unknown && words.known == 1 &&
         (words.metres > 0 || (words.says & SAYS_GRAMS) || *word == '%');
}

static bool is_size(const char *text) {
  return label_parse(&(TableCell){text, NAN}, false).kind == LABEL_SIZE;
}

/* Where words about sizes give way to words about amounts, or the reverse. */
static bool opens_cell(const char *before, const char *word) {
  Words last = words_read(before), next = words_read(word);
  if (last.metres > 0 || (last.says & SAYS_ANY_SIZE)) return (next.says & SAYS_ANY_AMOUNT) != 0;
  return (last.says & SAYS_ANY_AMOUNT) && (next.says & SAYS_ANY_SIZE);
}

const Lexicon particle_lexicon = {count_sensible, is_unit, is_size, opens_cell};
