#include "report/plot/figure.h"

#include "store/owned.h"

#include <math.h>

enum { NARROW = 480, WIDE = 980, FONT = 12, EDGE = 12, TITLE_ROOM = 34, KEY_ROW = 18 };

void figure_key(Figure *figure, Mark mark, Colour colour, Label name) {
  if (figure->key_count < MAX_KEYS)
    figure->keys[figure->key_count++] = (Key){mark, colour, label_fitted(name.text, FONT, 400)};
}

static double clamped(double position) { return fmin(fmax(position, 0), 1); }

double figure_x(const Figure *figure, double value) {
  return figure->left + clamped(scale_position(&figure->x, value)) * (figure->right - figure->left);
}

static double height_of(const Figure *figure, const Scale *scale, double value) {
  return figure->bottom - clamped(scale_position(scale, value)) * (figure->bottom - figure->top);
}

double figure_y(const Figure *figure, double value) { return height_of(figure, &figure->y, value); }

static void write_text(Figure *figure, double x, double y, Alignment alignment,
                       const char *attributes, const char *text) {
  static const char *const anchors[] = {"", " text-anchor=\"middle\"", " text-anchor=\"end\""};
  if (!*text) return;
  text_printf(&figure->svg, "<text x=\"%.1f\" y=\"%.1f\"%s%s>", x, y + 0.35 * FONT,
              anchors[alignment], attributes);
  markup_svg_label(&figure->svg, text);
  text_append(&figure->svg, "</text>");
}

void figure_text(Figure *figure, double x, double y, Alignment alignment, Colour colour,
                 const char *text) {
  write_text(figure, x, y, alignment, colour == INK ? "" : label(" fill=\"#%06x\"", colour).text,
             text);
}

static void write_turned(Figure *figure, double x, double y, int degrees, Alignment alignment,
                         const char *text) {
  write_text(figure, x, y, alignment,
             label(" transform=\"rotate(%d %.1f %.1f)\"", degrees, x, y).text, text);
}

static void write_rule(Figure *figure, double x, double y, double across, double down,
                       Colour colour) {
  text_printf(&figure->svg, "<path d=\"M%.1f %.1fl%.1f %.1f\" stroke=\"#%06x\"/>", x, y, across,
              down, colour);
}

static double widest_tick(const Scale *scale) {
  double widest = 0;
  for (size_t i = 0; i < scale->tick_count; i++)
    widest = fmax(widest, label_width(scale->ticks[i].name.text, FONT));
  return widest;
}

static void write_key(Figure *figure, const Key *key, double x, double y) {
  Text *svg = &figure->svg;
  if (key->mark == MARK_DOT)
    text_printf(svg, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3.5\" fill=\"#%06x\"/>", x + 10, y,
                key->colour);
  else
    text_printf(svg, "<path d=\"M%.1f %.1fh16\" stroke=\"#%06x\" stroke-width=\"%d\"%s/>", x, y,
                key->colour, key->mark == MARK_LINE || key->mark == MARK_DASHES ? 2 : 10,
                key->mark == MARK_DASHES ? " stroke-dasharray=\"5 3\""
                : key->mark == MARK_BAND ? " opacity=\".2\""
                                         : "");
  figure_text(figure, x + 21, y, ALIGN_START, INK, key->name.text);
}

/* Returns the legend's height, and draws it if `drawn`. */
static double lay_out_legend(Figure *figure, bool drawn) {
  double x = EDGE, y = TITLE_ROOM + 3;
  for (size_t i = 0; i < figure->key_count; i++) {
    double width = 21 + label_width(figure->keys[i].name.text, FONT);
    if (i && x + width > figure->width - EDGE) {
      x = EDGE;
      y += KEY_ROW;
    }
    if (drawn) write_key(figure, &figure->keys[i], x, y);
    x += width + 14;
  }
  /* A figure without a legend leaves room for one, to line up with its neighbour. */
  return figure->key_count || !figure->wide ? y - TITLE_ROOM + KEY_ROW - 2 : 0;
}

static bool has_slanted_names(const Figure *figure) {
  return figure->x.of_names && (widest_tick(&figure->x) + 6) * (double)figure->x.tick_count >
                                   figure->right - figure->left;
}

static void lay_out(Figure *figure) {
  const Scale *x = &figure->x, *y = &figure->y;
  figure->width = figure->wide ? WIDE : NARROW;
  figure->left = fmax(EDGE + (*y->title.text ? 20 : 0) + widest_tick(y) + 8, 58);
  if (figure->strip) figure->left = fmax(figure->left, 84); /* so that their times line up */
  figure->right = figure->width - 22 - (figure->shades ? widest_tick(figure->shades) + 44 : 0);
  bool slanted = has_slanted_names(figure);
  if (slanted) figure->left = fmax(figure->left, 0.77 * label_width(x->ticks[0].name.text, FONT));
  figure->top = TITLE_ROOM + lay_out_legend(figure, false);
  double rows = (double)y->tick_count;
  double area = y->of_names ? fmax(24 * rows, fmin(240, 60 * rows)) : figure->strip ? 120 : 240;
  figure->bottom = figure->top + area;
  figure->height = ceil(figure->bottom + (slanted ? 0.65 * widest_tick(x) + 18 : 26) +
                        (*x->title.text ? 22 : 4));
}

static void draw_x_axis(Figure *figure) {
  bool slanted = has_slanted_names(figure);
  for (size_t i = 0; i < figure->x.tick_count; i++) {
    const Tick *tick = &figure->x.ticks[i];
    double x = figure_x(figure, tick->at);
    bool major = *tick->name.text;
    if (major && !figure->x.of_names && !figure->shades)
      write_rule(figure, x, figure->top, 0, figure->bottom - figure->top, 0xebebeb);
    if (!figure->x.of_names) write_rule(figure, x, figure->bottom, 0, major ? 5 : 3, GREY);
    if (slanted)
      write_turned(figure, x, figure->bottom + 9, -40, ALIGN_END, tick->name.text);
    else
      figure_text(figure, x, figure->bottom + 15, ALIGN_MIDDLE, INK, tick->name.text);
  }
  double room = figure->right - figure->left + 40;
  figure_text(figure, (figure->left + figure->right) / 2, figure->height - 13, ALIGN_MIDDLE, INK,
              label_fitted(figure->x.title.text, FONT, room).text);
}

/* `side` is -1 for an axis whose ticks point left, and 1 for right. */
static void draw_upright_axis(Figure *figure, const Scale *scale, double x, double side) {
  for (size_t i = 0; i < scale->tick_count; i++) {
    const Tick *tick = &scale->ticks[i];
    double y = height_of(figure, scale, tick->at);
    bool major = *tick->name.text;
    if (major && !scale->of_names && !figure->shades)
      write_rule(figure, x, y, figure->right - x, 0, 0xebebeb);
    if (!scale->of_names) write_rule(figure, x, y, side * (major ? 5 : 3), 0, GREY);
    figure_text(figure, x + side * 8, y, side < 0 ? ALIGN_END : ALIGN_START, INK, tick->name.text);
  }
  write_turned(figure, x + side * (widest_tick(scale) + 21), (figure->top + figure->bottom) / 2,
               -90, ALIGN_MIDDLE,
               label_fitted(scale->title.text, FONT, figure->bottom - figure->top + 50).text);
}

static void draw_shades(Figure *figure) {
  enum { STEPS = 48 };
  double x = figure->right + 12, step = (figure->bottom - figure->top) / STEPS;
  text_append(&figure->svg, "<g shape-rendering=\"crispEdges\">");
  for (int i = 0; i < STEPS; i++)
    text_printf(&figure->svg, "<path d=\"M%.1f %.1fh12V%.1fh-12z\" fill=\"#%06x\"/>", x,
                figure->bottom - i * step, figure->top,
                colour_on_ramp(figure->ramp, (i + 0.5) / STEPS));
  text_append(&figure->svg, "</g>");
  draw_upright_axis(figure, figure->shades, x + 12, 1);
}

void figure_frame(Figure *figure) {
  lay_out(figure);
  text_printf(&figure->svg,
              PLOT_OPENING
              " xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" "
              "viewBox=\"0 0 %.0f %.0f\" role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" "
              "font-size=\"%d\" fill=\"#%06x\"><title>",
              figure->width, figure->height, figure->width, figure->height, FONT, INK);
  markup_text(&figure->svg, figure->title.text);
  text_append(&figure->svg, "</title><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>");
  write_text(figure, EDGE, 16, ALIGN_START, " font-size=\"13.5\" font-weight=\"bold\"",
             label_fitted(figure->title.text, 14.8, figure->width - 2 * EDGE).text);
  lay_out_legend(figure, true);
  draw_x_axis(figure);
  draw_upright_axis(figure, &figure->y, figure->left, -1);
  if (figure->shades) draw_shades(figure);
}

void figure_close(Figure *figure) {
  if (!figure->x.of_names)
    text_printf(&figure->svg, "<path d=\"M%.1f %.1fV%.1fH%.1f\" fill=\"none\" stroke=\"#%06x\"/>",
                figure->left, figure->top, figure->bottom, figure->right, GREY);
  text_append(&figure->svg, "</svg>\n");
}
