#include "psd/reading.h"

#include <string.h>

/* The number of the word among `words`, from 1; 0 for NULL. */
static bool pick(const char *option, const char *word, const char *const *words, size_t count,
                 size_t *number, Error *error) {
  *number = 0;
  if (!word) return true;
  Folded folded = fold(word);
  if (strcmp(folded.text, "center") == 0) folded = fold("centre");
  if (strcmp(folded.text, "mass") == 0) folded = fold("volume");
  Text list = {0};
  for (size_t i = 0; i < count; i++) {
    if (strcmp(folded.text, words[i]) == 0) *number = i + 1;
    text_printf(&list, "%s%s", i == 0 ? "" : i + 1 < count ? ", " : " or ", words[i]);
  }
  if (!*number)
    error_set(error, ERROR_INPUT, "the %s must be %s, not '%s'; did you mean '%s'?", option,
              text_string(&list), word, nearest_name(word, words, count));
  text_free(&list);
  return *number > 0;
}

bool choices_parse(const PsdOptions *options, PsdChoices *choices, Error *error) {
  static const char *const units[] = {"um", "mm", "m"};
  static const char *const edges[] = {"lower", "upper", "centre"};
  static const char *const bases[] = {"volume", "number"};
  static const double metres[] = {0, 1e-6, 1e-3, 1};
  size_t unit = 0, edge = 0, basis = 0;
  bool ok = pick("unit", options->unit, units, COUNT_OF(units), &unit, error) &&
            pick("edge", options->edge, edges, COUNT_OF(edges), &edge, error) &&
            pick("basis", options->basis, bases, COUNT_OF(bases), &basis, error);
  *choices = (PsdChoices){metres[unit], (ClassEdge)edge, (AmountBasis)basis};
  return ok;
}
