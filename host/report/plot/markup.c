#include "report/plot/markup.h"

#include "base/units.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

/* The bytes of the first character. A byte that is not UTF-8 counts as a Latin-1 character. */
static size_t next_character(const char *text, int32_t *code) {
  utf8proc_ssize_t length =
      utf8proc_iterate((const uint8_t *)text, (utf8proc_ssize_t)strnlen(text, 4), code);
  if (length > 0) return (size_t)length;
  *code = (unsigned char)*text;
  return 1;
}

static const char *append_character(Text *out, const char *text) {
  int32_t code = 0;
  size_t length = next_character(text, &code);
  bool barred_from_xml = (code < ' ' && !strchr("\t\n\r", code)) || (code | 1) == 0xffff;
  if (barred_from_xml)
    text_append(out, "&#65533;");
  else if ((code < 0x80 && strchr("<>&\"'", code)) || (code >= 0x80 && length == 1))
    text_printf(out, "&#%d;", code);
  else
    text_append_bytes(out, text, length);
  return text + length;
}

void markup_text(Text *out, const char *text) {
  while (*text) text = append_character(out, text);
}

/* The length of the exponent that `text` starts with, ^ included; 0 if there is none. */
static size_t exponent_length(const char *text) {
  if (*text != '^') return 0;
  size_t start = text[1] == '-' ? 2 : 1, digits = strspn(text + start, "0123456789.");
  while (digits && text[start + digits - 1] == '.') digits--;
  return digits ? start + digits : 0;
}

static void append_label(Text *out, const char *text, const char *raise, const char *lower) {
  while (*text) {
    size_t length = exponent_length(text), start = length && text[1] == '-' ? 2 : 1;
    if (length)
      text_printf(out, "%s%s%.*s%s", raise, start == 2 ? "−" : "", (int)(length - start),
                  text + start, lower);
    text = length ? text + length : append_character(out, text);
  }
}

void markup_html_label(Text *out, const char *text) { append_label(out, text, "<sup>", "</sup>"); }

void markup_svg_label(Text *out, const char *text) {
  /* Firefox has no baseline-shift; a space of no width carries the step back down. */
  append_label(out, text, "<tspan dy=\"-4.5\" font-size=\"75%\">",
               "</tspan><tspan dy=\"4.5\">&#8203;</tspan>");
}

void markup_element(Text *out, const char *tag, const char *text) {
  text_printf(out, "<%s>", tag);
  markup_html_label(out, text);
  text_printf(out, "</%s>", tag);
}

static double character_width(int32_t code) {
  if (code >= 0x2e80) return 1;
  if (code >= 0x80) return 0.6;
  if (code == '^') return 0;
  if (strchr("ijl.,:;'!| ftr()/-", code)) return 0.3;
  if (strchr("mwMW%@", code)) return 0.87;
  return code >= 'A' && code <= 'Z' ? 0.7 : 0.56;
}

double label_width(const char *text, double size) {
  double width = 0;
  for (int32_t code = 0; *text; width += character_width(code)) text += next_character(text, &code);
  return width * size;
}

Label label(const char *format, ...) {
  Label result;
  va_list arguments;
  va_start(arguments, format);
  int wanted = vsnprintf(result.text, sizeof result.text, format, arguments);
  va_end(arguments);
  if (wanted < (int)sizeof result.text) return result;
  size_t end = sizeof result.text - sizeof "…";
  while (end > 0 && (result.text[end] & 0xc0) == 0x80) end--;
  memcpy(result.text + end, "…", sizeof "…");
  return result;
}

Label label_fitted(const char *text, double size, double width) {
  if (label_width(text, size) <= width) return label("%s", text);
  int length = 0;
  for (double used = size; text[length];) {
    int32_t code = 0;
    size_t bytes = next_character(text + length, &code);
    used += character_width(code) * size;
    if (used > width) break;
    length += (int)bytes;
  }
  return label("%.*s…", length, text);
}

Label label_quantity(double value, const char *si_unit) {
  if (isnan(value)) return label("–");
  DisplayUnit unit = display_unit(si_unit, value);
  Label number = label("%.4g", fabs(value * unit.factor));
  char *mark = strchr(number.text, 'e');
  long exponent = mark ? strtol(mark + 1, NULL, 10) : 0;
  if (exponent == 4) {
    number = label("%.0f", strtod(number.text, NULL));
  } else if (mark) {
    *mark = '\0';
    number = label("%s×10^%ld", number.text, exponent);
  }
  return label("%s%s%s%s", value < 0 ? "−" : "", number.text, *unit.name ? " " : "", unit.name);
}

Label label_count(unsigned long long count) {
  return count < 1000 ? label("%llu", count)
                      : label("%s,%03llu", label_count(count / 1000).text, count % 1000);
}
