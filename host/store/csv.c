#include "store/csv.h"

#include "store/decimal.h"

#include <string.h>

static bool starts_formula(const char *text) {
  if (*text == '\t' || *text == '\r') return true;
  char first = text[strspn(text, " \n")];
  return first && strchr("=+-@", first);
}

void csv_text(Text *csv, const char *text) {
  /* Spreadsheets of some locales split at semicolons or tabs, which could uncover a formula. */
  bool quoted = strpbrk(text, ",;\t\"\r\n") != NULL;
  if (quoted) text_append(csv, "\"");
  if (starts_formula(text)) text_append(csv, "'");
  for (const char *at = text; *at; at++) {
    if (*at == '"') text_append(csv, "\"");
    text_append_bytes(csv, at, 1);
  }
  if (quoted) text_append(csv, "\"");
}

void csv_number(Text *csv, double value) {
  char digits[DECIMAL_ROOM];
  text_append_bytes(csv, digits, (size_t)(decimal_write(digits, value) - digits));
}
