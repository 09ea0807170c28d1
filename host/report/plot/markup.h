/* Text on its way into HTML and SVG. */
#pragma once
#include "base/text.h"

/* Appends any bytes as text and nothing else, fit for an element or a quoted attribute. */
void markup_text(Text *out, const char *text);

/* Likewise, with the number after a ^ raised: in HTML, and in an SVG text element. */
void markup_html_label(Text *out, const char *text);
void markup_svg_label(Text *out, const char *text);

/* Appends <tag>text</tag>. */
void markup_element(Text *out, const char *tag, const char *text);

/* About how wide a label is in Helvetica of this size. */
double label_width(const char *text, double size);

typedef struct {
  char text[160];
} Label;

/* Cut short at a whole character if it is too long. */
Label label(const char *format, ...) PRINTF_LIKE(1);
/* Ends in an ellipsis if it would be wider than `width`. */
Label label_fitted(const char *text, double size, double width);
/* Four digits and a readable unit, such as "495.2 µm" or "7.5×10^-9 1/s". */
Label label_quantity(double value, const char *si_unit);
/* Such as "24,576". */
Label label_count(unsigned long long count);
