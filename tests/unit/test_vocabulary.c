#include "psd/words.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static void every_spelling_fits_the_index(void **state) {
  (void)state;
  size_t count = 0;
  for (const VocabularyTerm *term = vocabulary; term->spellings; term++)
    for (const char *at = term->spellings; at; at = strchr(at + 1, '|')) count++;
  assert_in_range(count, 1, MOST_SPELLINGS);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(every_spelling_fits_the_index)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
