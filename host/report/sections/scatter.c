#include "report/sections/scatter.h"

#include "report/excerpt.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_COUNTED = 4000, MOST_DOTS = 600, BINS = 32 };

static bool varies_at_headline(const Page *page, size_t output) {
  const Analysis *analysis = page->analysis;
  const Spread *spread =
      &analysis->spreads[analysis->headline_time * analysis->output_count + output];
  return output < page->problem->output_count &&
         page_varies(page, (Extent){spread->least, spread->most});
}

static double bin_edge(const Scale *scale, size_t edge, size_t bins) {
  double position = (double)edge / (double)bins;
  return scale->logarithmic ? scale->low * pow(scale->high / scale->low, position)
                            : scale->low + (scale->high - scale->low) * position;
}

void plot_histogram(Page *page, size_t output) {
  if (!varies_at_headline(page, output)) return;
  static const double shares[] = {0.05, 0.5, 0.95};
  const Output *shown = &page->problem->outputs[output];
  size_t time = page->analysis->headline_time;
  Excerpt some = excerpt_sample(page, MOST_COUNTED, 1);
  const double *values = excerpt_output(page, some, output, time, 1);
  Figure figure = {
      .title = label("Spread of %s", page_series(page, output, time).text),
      .x = scale_of(shown->name, shown->unit, extent_of(values, some.count), SCALE_LOG_IF_WIDE)};
  size_t bins = (size_t)fmin(BINS, 4 + sqrt((double)some.count));
  double heights[BINS] = {0};
  for (size_t i = 0; i < some.count; i++) {
    double position = fmax(0, scale_position(&figure.x, values[i])) * (double)bins;
    if (isfinite(values[i]))
      heights[(size_t)fmin(position, (double)bins - 1)] += 100 / (double)some.count;
  }
  figure.y = scale_of("share of instances", "%", extent_of(heights, bins), SCALE_WITH_ZERO);
  figure_key(&figure, MARK_DASHES, GREY, label("5%%, median and 95%%"));
  figure_frame(&figure);
  for (size_t bin = 0; bin < bins; bin++)
    mark_box(&figure,
             (Extent){bin_edge(&figure.x, 20 * bin + 1, 20 * bins),
                      bin_edge(&figure.x, 20 * bin + 19, 20 * bins)},
             (Extent){0, heights[bin]}, PALE_BLUE);
  const double *marks = column_quantiles(page, values, some.count, 1, shares, COUNT_OF(shares));
  for (size_t i = 0; i < COUNT_OF(shares); i++) mark_upright(&figure, marks[i]);
  page_figure(page, &figure, label("spread-%s", shown->name), "From %s.",
              excerpt_scope(page, some).text);
}

void plot_scatter(Page *page, size_t output, size_t column) {
  if (!varies_at_headline(page, output)) return;
  const Output *shown = &page->problem->outputs[output];
  size_t time = page->analysis->headline_time;
  Excerpt some = excerpt_sample(page, MOST_DOTS, 1);
  const double *y = excerpt_output(page, some, output, time, 1);
  bool numbered = column >= page->design->columns;
  const Parameter *against = numbered ? &(Parameter){.name = "instance", .unit = ""}
                                      : varied_parameter(page->problem, column);
  double *x = numbered ? page_numbers(page, some.count) : excerpt_values(page, some, column);
  for (size_t i = 0; numbered && i < some.count; i++) x[i] = (double)some.instances[i];
  unsigned flags = numbered                                              ? SCALE_WHOLE
                   : range_is_logarithmic(&page->design->ranges[column]) ? SCALE_LOG
                                                                         : SCALE_LOG_IF_WIDE;
  Extent across = numbered ? (Extent){-0.4, x[some.count - 1] + 0.4} : extent_of(x, some.count);
  Figure figure = {
      .title = label("%s against %s", page_series(page, output, time).text, against->name),
      .x = scale_of(against->name, against->unit, across, flags),
      .y = scale_of(shown->name, shown->unit, extent_of(y, some.count), SCALE_LOG_IF_WIDE)};
  figure_frame(&figure);
  mark_dots(&figure, x, y, some.count, BLUE);
  page_figure(page, &figure, label("scatter-%s-%s", shown->name, against->name), "Shows %s.",
              excerpt_scope(page, some).text);
}

static double correlation_size(const double *x, const double *y, size_t count) {
  double n = 0, mean_x = 0, mean_y = 0, xx = 0, yy = 0, xy = 0;
  for (size_t i = 0; i < count; i++) {
    if (!isfinite(y[i])) continue;
    double dx = x[i] - mean_x, dy = y[i] - mean_y;
    n++;
    mean_x += dx / n;
    mean_y += dy / n;
    xx += dx * (x[i] - mean_x);
    yy += dy * (y[i] - mean_y);
    xy += dx * (y[i] - mean_y);
  }
  return xx > 0 && yy > 0 ? fabs(xy) / sqrt(xx) / sqrt(yy) : 0;
}

static size_t *rank_by_correlation(Page *page, size_t output) {
  size_t columns = page->design->columns, time = page->analysis->headline_time;
  size_t *order = allocate(columns, sizeof *order);
  Excerpt some = excerpt_sample(page, MOST_DOTS, columns);
  const double *y = excerpt_output(page, some, output, time, 1);
  double *strengths = page_numbers(page, columns);
  for (size_t column = 0; column < columns; column++)
    strengths[column] = correlation_size(excerpt_values(page, some, column), y, some.count);
  order_by_falling(strengths, columns, order);
  return order;
}

void plot_headline_scatters(Page *page, size_t most, const size_t *order) {
  size_t output = page->analysis->headline_output;
  if (!varies_at_headline(page, output)) return;
  size_t *by_correlation = order ? NULL : rank_by_correlation(page, output);
  for (size_t i = 0; i < most && i < page->design->columns; i++)
    plot_scatter(page, output, (order ? order : by_correlation)[i]);
  release(by_correlation);
}
