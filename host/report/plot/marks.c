#include "report/plot/marks.h"

#include <math.h>

static bool is_point(double x, double y) { return isfinite(x) && isfinite(y); }

static void add_point(Figure *figure, char command, double x, double y) {
  text_printf(&figure->svg, "%c%.1f %.1f", command, figure_x(figure, x), figure_y(figure, y));
}

/* The end of the run of points from `start` that fall on one column of pixels. */
static size_t column_end(const Figure *figure, const double *x, const double *y, size_t start,
                         size_t count) {
  double column = floor(figure_x(figure, x[start]));
  size_t end = start + 1;
  while (end < count && is_point(x[end], y[end]) && floor(figure_x(figure, x[end])) == column)
    end++;
  return end;
}

/* Of many points on one column only the extremes are kept, so a long trace stays small and still
 * shows every swing. */
static void add_points(Figure *figure, const double *x, const double *y, size_t count) {
  char command = 'M';
  for (size_t start = 0, end = 0; start < count; start = end) {
    if (!is_point(x[start], y[start])) {
      command = 'M';
      end = start + 1;
      continue;
    }
    end = column_end(figure, x, y, start, count);
    size_t lowest = start, highest = start;
    for (size_t i = start; i < end; i++) {
      if (y[i] < y[lowest]) lowest = i;
      if (y[i] > y[highest]) highest = i;
    }
    for (size_t i = start; i < end; i++) {
      if (i != lowest && i != highest && end - start > 2) continue;
      add_point(figure, command, x[i], y[i]);
      if (command == 'M') text_append(&figure->svg, "h0"); /* shows a point that stands alone */
      command = 'L';
    }
  }
}

static void close_stroke(Figure *figure, Colour colour, double width, const char *attributes) {
  text_printf(&figure->svg, "\" fill=\"none\" stroke=\"#%06x\" stroke-width=\"%.1f\"%s/>", colour,
              width, attributes);
}

static void add_dots(Figure *figure, const double *x, const double *y, size_t count, Colour colour,
                     double size, double opacity) {
  text_printf(&figure->svg, "<g fill=\"#%06x\" fill-opacity=\"%.2g\">", colour, opacity);
  for (size_t i = 0; i < count; i++)
    if (is_point(x[i], y[i]))
      text_printf(&figure->svg, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.2g\"/>",
                  figure_x(figure, x[i]), figure_y(figure, y[i]), size / 2);
  text_append(&figure->svg, "</g>");
}

void mark_line(Figure *figure, const double *x, const double *y, size_t count, Colour colour,
               LineStyle style) {
  const size_t few = 16;
  text_append(&figure->svg, "<path d=\"");
  add_points(figure, x, y, count);
  close_stroke(figure, colour,
               style == LINE_FAINT    ? 0.7
               : style == LINE_DASHED ? 1.2
                                      : 1.8,
               style == LINE_DASHED  ? " stroke-dasharray=\"5 3\""
               : style == LINE_FAINT ? " opacity=\".45\""
                                     : " stroke-linejoin=\"round\" stroke-linecap=\"round\"");
  if (style == LINE_DOTS && count <= few) add_dots(figure, x, y, count, colour, 5.6, 1);
}

void mark_band(Figure *figure, const double *x, const double *low, const double *high, size_t count,
               Colour colour) {
  text_append(&figure->svg, "<path d=\"");
  for (size_t start = 0, end = 0; start < count; start = ++end) {
    while (end < count && is_point(low[end], high[end])) end++;
    for (size_t i = start; i < end; i++) add_point(figure, i == start ? 'M' : 'L', x[i], high[i]);
    for (size_t i = end; i > start; i--) add_point(figure, 'L', x[i - 1], low[i - 1]);
  }
  text_printf(&figure->svg, "\" fill=\"#%06x\" opacity=\".2\"/>", colour);
}

void mark_dots(Figure *figure, const double *x, const double *y, size_t count, Colour colour) {
  bool many = count > 150;
  add_dots(figure, x, y, count, colour, many ? 4 : 6.4, many ? 0.45 : 0.9);
}

static void add_box(Text *path, const Figure *figure, Extent x, Extent y) {
  text_printf(path, "M%.1f %.1fH%.1fV%.1fH%.1fz", figure_x(figure, x.low), figure_y(figure, y.low),
              figure_x(figure, x.high), figure_y(figure, y.high), figure_x(figure, x.low));
}

void mark_box(Figure *figure, Extent x, Extent y, Colour colour) {
  if (!is_point(x.low, y.low) || !is_point(x.high, y.high)) return;
  text_append(&figure->svg, "<path d=\"");
  add_box(&figure->svg, figure, x, y);
  text_printf(&figure->svg, "\" fill=\"#%06x\"/>", colour);
}

void mark_interval(Figure *figure, Extent x, double y, Colour colour) {
  if (!is_point(x.low, x.high) || !isfinite(y)) return;
  text_printf(&figure->svg, "<path d=\"M%.1f %.1fv6m0 -3H%.1fm0 -3v6", figure_x(figure, x.low),
              figure_y(figure, y) - 3, figure_x(figure, x.high));
  close_stroke(figure, colour, 1.1, "");
}

void mark_level(Figure *figure, double y) {
  mark_line(figure, (double[]){figure->x.low, figure->x.high}, (double[]){y, y}, 2, GREY,
            LINE_DASHED);
}

void mark_upright(Figure *figure, double x) {
  mark_line(figure, (double[]){x, x}, (double[]){figure->y.low, figure->y.high}, 2, GREY,
            LINE_DASHED);
}

void mark_target(Figure *figure, double x, double y) {
  text_printf(&figure->svg,
              "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"5\" fill=\"#%06x\" stroke=\"#fff\" "
              "stroke-width=\"2\"/>",
              figure_x(figure, x), figure_y(figure, y), ORANGE);
}

static Extent cell_span(const double *edges, size_t first, size_t end) {
  return edges ? (Extent){edges[first], edges[end]}
               : (Extent){(double)first - 0.5, (double)end - 0.5};
}

enum { SHADES = 96, NO_SHADE = SHADES };

static size_t shade_of(const Figure *figure, double value) {
  if (!isfinite(value)) return NO_SHADE;
  return (size_t)fmin(fmax(scale_position(figure->shades, value) * SHADES, 0), SHADES - 1);
}

static Colour shade_colour(const Figure *figure, size_t shade) {
  return shade == NO_SHADE ? 0xd4d4d4
                           : colour_on_ramp(figure->ramp, ((double)shade + 0.5) / SHADES);
}

/* One path for each shade, with like neighbours joined, keeps a map small. */
void mark_map(Figure *figure, const Map *map) {
  Text paths[SHADES + 1] = {0};
  for (size_t row = 0; row < map->rows; row++) {
    const double *values = map->values + row * map->columns;
    for (size_t start = 0, end = 0; start < map->columns; start = end) {
      size_t shade = shade_of(figure, values[start]);
      while (end < map->columns && shade_of(figure, values[end]) == shade) end++;
      add_box(&paths[shade], figure, cell_span(map->column_edges, start, end),
              cell_span(map->row_edges, row, row + 1));
    }
  }
  text_append(&figure->svg, "<g shape-rendering=\"crispEdges\">");
  for (size_t shade = 0; shade <= SHADES; shade++) {
    if (paths[shade].length)
      text_printf(&figure->svg, "<path d=\"%s\" fill=\"#%06x\"/>", paths[shade].data,
                  shade_colour(figure, shade));
    text_free(&paths[shade]);
  }
  text_append(&figure->svg, "</g>");
}

void mark_map_values(Figure *figure, const Map *map) {
  if ((figure->right - figure->left) / (double)map->columns < 32 ||
      (figure->bottom - figure->top) / (double)map->rows < 16)
    return;
  for (size_t cell = 0; cell < map->rows * map->columns; cell++) {
    size_t row = cell / map->columns, column = cell % map->columns;
    double value = map->values[cell];
    if (!isfinite(value)) continue;
    Extent x = cell_span(map->column_edges, column, column + 1);
    Extent y = cell_span(map->row_edges, row, row + 1);
    figure_text(figure, (figure_x(figure, x.low) + figure_x(figure, x.high)) / 2,
                (figure_y(figure, y.low) + figure_y(figure, y.high)) / 2, ALIGN_MIDDLE,
                colour_against(shade_colour(figure, shade_of(figure, value))),
                label("%s%.2f", value <= -0.005 ? "−" : "", fabs(value)).text);
  }
}

void mark_map_outline(Figure *figure, const Map *map, double level) {
  text_append(&figure->svg, "<path d=\"");
  for (size_t cell = 0; cell < map->rows * map->columns; cell++) {
    size_t row = cell / map->columns, column = cell % map->columns;
    Extent x = cell_span(map->column_edges, column, column + 1);
    Extent y = cell_span(map->row_edges, row, row + 1);
    bool inside = map->values[cell] >= level;
    if (column > 0 && inside != (map->values[cell - 1] >= level)) {
      add_point(figure, 'M', x.low, y.low);
      add_point(figure, 'L', x.low, y.high);
    }
    if (row > 0 && inside != (map->values[cell - map->columns] >= level)) {
      add_point(figure, 'M', x.low, y.low);
      add_point(figure, 'L', x.high, y.low);
    }
  }
  close_stroke(figure, INK, 1.8, " stroke-linecap=\"square\"");
}

void figure_matrix(Figure *figure, const double *values) {
  Map map = {values, figure->y.tick_count, figure->x.tick_count, NULL, NULL};
  figure_frame(figure);
  mark_map(figure, &map);
  mark_map_values(figure, &map);
}
