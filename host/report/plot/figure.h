/* One plot as SVG: a frame with a title, axes and a legend, and marks placed by their data. */
#pragma once
#include "report/plot/colour.h"
#include "report/plot/scale.h"

typedef enum { MARK_LINE, MARK_DASHES, MARK_AREA, MARK_BAND, MARK_DOT } Mark;

enum { MAX_KEYS = 12 };

typedef struct {
  Mark mark;
  Colour colour;
  Label name;
} Key;

/* Set the first group of fields, call figure_frame, then add marks. */
typedef struct {
  Label title;
  Scale x, y;
  Key keys[MAX_KEYS];
  size_t key_count;
  const Scale *shades; /* of a map's colours, or NULL */
  Ramp ramp;
  bool wide;  /* takes the page's whole width */
  bool strip; /* is also low, to be stacked with others */

  Text svg;
  double width, height, left, right, top, bottom; /* the last four bound the plotting area */
} Figure;

void figure_key(Figure *figure, Mark mark, Colour colour, Label name);
void figure_frame(Figure *figure);
/* Completes `svg`. */
void figure_close(Figure *figure);

/* Where values fall in the picture. */
double figure_x(const Figure *figure, double value);
double figure_y(const Figure *figure, double value);

typedef enum { ALIGN_START, ALIGN_MIDDLE, ALIGN_END } Alignment;

/* At a place in the picture; `y` is the middle of the line. */
void figure_text(Figure *figure, double x, double y, Alignment alignment, Colour colour,
                 const char *text);
