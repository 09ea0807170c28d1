/* What is drawn inside a figure's frame. Places are in the data's units; a value that is not
 * finite leaves a gap. */
#pragma once
#include "report/plot/figure.h"

typedef enum { LINE_SOLID, LINE_DOTS, LINE_DASHED, LINE_FAINT } LineStyle;

/* LINE_DOTS also marks the points, if they are few. */
void mark_line(Figure *figure, const double *x, const double *y, size_t count, Colour colour,
               LineStyle style);
void mark_band(Figure *figure, const double *x, const double *low, const double *high, size_t count,
               Colour colour);
void mark_dots(Figure *figure, const double *x, const double *y, size_t count, Colour colour);
void mark_box(Figure *figure, Extent x, Extent y, Colour colour);
/* A horizontal interval with capped ends. */
void mark_interval(Figure *figure, Extent x, double y, Colour colour);
/* Dashed lines across the whole area. */
void mark_level(Figure *figure, double y);
void mark_upright(Figure *figure, double x);
/* A ring that shows on any background. */
void mark_target(Figure *figure, double x, double y);

typedef struct {
  const double *values; /* [row][column] */
  size_t rows, columns;
  const double *row_edges, *column_edges; /* NULL on a scale of names */
} Map;

/* In the figure's shades; a cell with no value is grey. */
void mark_map(Figure *figure, const Map *map);
/* Writes each cell's value in it, to two decimals, if there is room. */
void mark_map_values(Figure *figure, const Map *map);
/* Outlines the cells that reach `level`. */
void mark_map_outline(Figure *figure, const Map *map, double level);

/* Frames a figure whose scales are both of names, and fills it with values[row][column]. */
void figure_matrix(Figure *figure, const double *values);
