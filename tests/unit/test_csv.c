#include "base/memory.h"
#include "store/csv.h"
#include "store/decimal.h"

#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static const char *written(double value) {
  static char text[DECIMAL_ROOM];
  *decimal_write(text, value) = '\0';
  return text;
}

static int significant_digits(const char *text) {
  int count = 0, zeros = 0;
  for (; *text && *text != 'e'; text++) {
    if (*text == '0') zeros += count > 0;
    if (*text > '0' && *text <= '9') count += zeros + 1, zeros = 0;
  }
  return count;
}

static void assert_shortest(double value) {
  const char *text = written(value);
  double back = strtod(text, NULL);
  if (back != value || signbit(back) != signbit(value))
    fail_msg("%a was written as %s", value, text);
  int digits = significant_digits(text);
  if (digits < 2) return;
  char shorter[64];
  snprintf(shorter, sizeof shorter, "%.*e", digits - 2, value);
  if (strtod(shorter, NULL) == value) fail_msg("%s is longer than %s", text, shorter);
}

static void numbers_look_as_people_write_them(void **state) {
  (void)state;
  static const char *const texts[] = {"0",
                                      "-0",
                                      "1",
                                      "30",
                                      "1500",
                                      "0.1",
                                      "-2.5",
                                      "0.00018",
                                      "7.5e-09",
                                      "1e+16",
                                      "1e-05",
                                      "1e+23",
                                      "5e-324",
                                      "inf",
                                      "-inf",
                                      "123456.789",
                                      "9007199254740992",
                                      "1.7976931348623157e+308",
                                      "3.0000000000000004e-01"};
  for (size_t i = 0; i < COUNT_OF(texts); i++)
    assert_string_equal(written(strtod(texts[i], NULL)), texts[i]);
  assert_string_equal(written(NAN), "");
}

static void numbers_read_back_to_the_same_bits(void **state) {
  (void)state;
  for (int twos = -1074; twos < 1024; twos++) {
    double value = ldexp(1, twos);
    assert_shortest(value);
    assert_shortest(nextafter(value, 0));
    assert_shortest(nextafter(value, DBL_MAX));
  }
  uint64_t bits = 1;
  for (int i = 0; i < 100000; i++) {
    bits ^= bits << 13, bits ^= bits >> 7, bits ^= bits << 17;
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    if (isfinite(value)) assert_shortest(value);
    assert_shortest((double)(bits >> (i % 64)) / pow(10, i % 23));
  }
}

static void text_stays_text(void **state) {
  (void)state;
  static const char *const cases[][2] = {{"d50", "d50"},
                                         {"a:b", "a:b"},
                                         {"a,b", "\"a,b\""},
                                         {"5\" pipe", "\"5\"\" pipe\""},
                                         {"=1+1", "'=1+1"},
                                         {" @x", "' @x"},
                                         {"-x", "'-x"},
                                         {"+x,y", "\"'+x,y\""},
                                         {"a;=b", "\"a;=b\""},
                                         {"a\nb", "\"a\nb\""},
                                         {"", ""}};
  for (size_t i = 0; i < COUNT_OF(cases); i++) {
    Text csv = {0};
    csv_text(&csv, cases[i][0]);
    assert_string_equal(text_string(&csv), cases[i][1]);
    text_free(&csv);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(numbers_look_as_people_write_them),
                                     cmocka_unit_test(numbers_read_back_to_the_same_bits),
                                     cmocka_unit_test(text_stays_text)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
