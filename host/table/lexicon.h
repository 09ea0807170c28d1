/* What a reader knows of the words in its tables. Text marks neither its code page nor, always,
 * its cells, so the reading that makes most sense is taken. All texts are UTF-8. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

typedef struct {
  /* How many of a cell's words make sense that would not in a wrong code page. */
  size_t (*count_sensible)(const char *cell);
  /* Whether a word is a unit, which belongs to the cell before it. */
  bool (*is_unit)(const char *word);
  /* Whether a text with digits that is no number is still one value, as "63-125" may be. */
  bool (*is_value)(const char *text);
  /* Whether a word of a header opens another cell than the words before it. */
  bool (*opens_cell)(const char *before, const char *word);
} Lexicon;
