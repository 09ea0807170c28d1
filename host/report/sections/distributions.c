/* Whole distributions over time, and the marginals of tensor grids. */
#include "report/sections/bins.h"
#include "report/sections/sections.h"

#include <math.h>
#include <string.h>

enum { MOST_INSTANCES = 400, MOST_TIMES = 5, MOST_STEPPED_TIMES = 3, FEW_POPULATIONS = 5 };

/* VIEW_SHARES is a histogram, for the few and uneven bins of a tensor grid. */
typedef enum { VIEW_DENSITY, VIEW_PASSING, VIEW_SHARES } View;

static bool is_logarithmic(const Bins *bins) { return is_geometric(bins->centres, bins->count); }

/* In decades on a logarithmic axis, and otherwise in typical classes. */
static double width_of(const Bins *bins, size_t bin, bool logarithmic) {
  const double *edges = bins->edges;
  if (!logarithmic)
    return (edges[bin + 1] - edges[bin]) / (edges[bins->count / 2 + 1] - edges[bins->count / 2]);
  return edges[bin] > 0 ? log10(edges[bin + 1] / edges[bin])
                        : 2 * log10(edges[bin + 1] / bins->centres[bin]);
}

static void convert(double *shares, size_t rows, const Bins *bins, View view) {
  bool logarithmic = is_logarithmic(bins);
  for (size_t i = 0; i < rows * bins->count; i++) {
    size_t bin = i % bins->count;
    if (view == VIEW_DENSITY) shares[i] /= width_of(bins, bin, logarithmic);
    if (view == VIEW_PASSING && bin > 0) shares[i] += shares[i - 1];
  }
}

/* The curves of one plot, each [bin]. */
typedef struct {
  struct {
    const double *middle, *low, *high; /* the last two are NULL without a band */
    Colour colour;
    Label name;
  } items[DISTINCT_COLOURS];
  size_t count;
  Occupied occupied;
  Label when, caption;
} Curves;

static double *heights_in(Page *page, Excerpt some, size_t population, size_t time,
                          const Bins *bins, View view, Curves *curves) {
  double *shares = shares_in(page, some, population, time, bins);
  occupy(&curves->occupied,
         column_quantiles(page, shares, some.count, bins->count, &(double){0.95}, 1), bins->count);
  convert(shares, some.count, bins, view);
  return shares;
}

static Curves curves_by_instance(Page *page, size_t population, const Bins *bins, View view) {
  size_t time = page->problem->time_count - 1;
  Excerpt all = excerpt_sample(page, DISTINCT_COLOURS, 1);
  Curves curves = {.count = all.count,
                   .occupied.first = bins->count,
                   .when = label(" at %s", page_time(page, page->problem->times[time]).text)};
  const double *heights = heights_in(page, all, population, time, bins, view, &curves);
  for (size_t i = 0; i < all.count; i++) {
    curves.items[i].middle = heights + i * bins->count;
    curves.items[i].colour = colour_distinct(i);
    curves.items[i].name = excerpt_describe(page, i);
  }
  return curves;
}

/* Only the first and the last time get bands, since more would hide each other. */
static Curves curves_by_time(Page *page, size_t population, const Bins *bins, View view) {
  Excerpt some = excerpt_sample(page, MOST_INSTANCES, shape_of(page)->grid.class_count);
  bool few = some.count < 40;
  const double levels[] = {few ? 0 : 0.05, 0.5, few ? 1 : 0.95};
  size_t times[MOST_TIMES], n = bins->count;
  Curves curves = {.count =
                       spread_evenly(page->problem->time_count,
                                     view == VIEW_SHARES ? MOST_STEPPED_TIMES : MOST_TIMES, times),
                   .occupied.first = n};
  for (size_t i = 0; i < curves.count; i++) {
    const double *heights = heights_in(page, some, population, times[i], bins, view, &curves);
    const double *quantiles = column_quantiles(page, heights, some.count, n, levels, 3);
    bool banded = some.count > 1 && (i == 0 || i + 1 == curves.count);
    curves.items[i].low = banded ? quantiles : NULL;
    curves.items[i].middle = quantiles + n;
    curves.items[i].high = banded ? quantiles + 2 * n : NULL;
    curves.items[i].colour = colour_ordered(i, curves.count);
    curves.items[i].name = page_time(page, page->problem->times[times[i]]);
  }
  if (some.count > 1)
    curves.caption = label("Lines are medians. Bands%s hold %s%s.",
                           curves.count > 2 ? ", at the first and last time," : "",
                           few ? "" : "the middle 90% of ", excerpt_scope(page, some).text);
  return curves;
}

static Scale height_scale(const Page *page, const Curves *curves, const Bins *bins, View view) {
  Extent heights = {0, 0};
  for (size_t i = 0; i < curves->count; i++)
    heights = extent_with(heights,
                          curves->items[i].high ? curves->items[i].high : curves->items[i].middle,
                          bins->count);
  return scale_of(
      label(view == VIEW_PASSING ? "%s passing" : "share of the %s", amount_of(page)).text,
      view != VIEW_DENSITY   ? "%"
      : is_logarithmic(bins) ? "% per decade"
                             : "% per class",
      heights, 0);
}

/* The occupied part of a curve; for a histogram, with each height at both edges of its bin. */
static const double *heights_of(Page *page, const double *curve, Occupied occupied, View view) {
  if (view != VIEW_SHARES) return curve + occupied.first;
  size_t count = 2 * (occupied.last - occupied.first + 1);
  double *doubled = page_numbers(page, count);
  for (size_t i = 0; i < count; i++) doubled[i] = curve[occupied.first + i / 2];
  return doubled;
}

/* Where those heights stand. Sets the figure's horizontal scale. */
static const double *places_of(Page *page, Figure *figure, const Bins *bins, Occupied occupied,
                               View view) {
  size_t count = occupied.last - occupied.first + 1;
  if (view != VIEW_SHARES) {
    const double *x = (view == VIEW_PASSING ? bins->edges + 1 : bins->centres) + occupied.first;
    figure->x =
        scale_of(bins->name, bins->unit, extent_of(x, count), is_logarithmic(bins) ? SCALE_LOG : 0);
    return x;
  }
  const double *edges = NULL;
  figure->x = bins_scale(page, bins, occupied, &edges);
  double *doubled = page_numbers(page, 2 * count);
  for (size_t i = 0; i < 2 * count; i++) doubled[i] = edges[(i + 1) / 2];
  return doubled;
}

static void plot_curves(Page *page, size_t population, const Bins *bins, View view) {
  uint64_t instances = page->analysis->instances;
  Curves curves = instances > 1 && instances <= DISTINCT_COLOURS
                      ? curves_by_instance(page, population, bins, view)
                      : curves_by_time(page, population, bins, view);
  Occupied occupied = curves.occupied;
  if (occupied.first > occupied.last) return;
  size_t shown = (occupied.last - occupied.first + 1) * (view == VIEW_SHARES ? 2 : 1);
  Label what = label(view == VIEW_PASSING ? "Cumulative %s distribution%s" : "Distribution of %s%s",
                     bins->name, curves.when.text);
  Figure figure = {.title = subject_of(page, population, what.text),
                   .y = height_scale(page, &curves, bins, view)};
  const double *x = places_of(page, &figure, bins, occupied, view);
  for (size_t i = 0; i < curves.count; i++)
    if (extent_of(curves.items[i].middle, bins->count).high >= 0)
      figure_key(&figure, MARK_LINE, curves.items[i].colour, curves.items[i].name);
  figure_frame(&figure);
  for (size_t i = 0; i < curves.count; i++)
    if (curves.items[i].low)
      mark_band(&figure, x, heights_of(page, curves.items[i].low, occupied, view),
                heights_of(page, curves.items[i].high, occupied, view), shown,
                curves.items[i].colour);
  for (size_t i = 0; i < curves.count; i++)
    mark_line(&figure, x, heights_of(page, curves.items[i].middle, occupied, view), shown,
              curves.items[i].colour, LINE_SOLID);
  Label name = label("%s-%s", view == VIEW_PASSING ? "passing" : "distribution", bins->name);
  if (shape_of(page)->population_count > 1)
    name = label("%s-%s", name.text, shape_of(page)->populations[population]);
  const double *last = curves.items[curves.count - 1].middle;
  bool has_pan = view == VIEW_DENSITY && occupied.first == 0 && shown > 1 && last[0] > 2 * last[1];
  page_figure(page, &figure, name, "%s%s",
              has_pan ? "The first class also holds all that is finer. " : "", curves.caption.text);
}

static void plot_tensor(Page *page, size_t population, const Bins *sizes, Arena *arena) {
  const DistributionShape *shape = shape_of(page);
  for (size_t i = 0; i < shape->marginal_count; i++) {
    Bins bins = bins_of_marginal(&shape->marginals[i], arena);
    if (bins.edges == sizes->edges) continue;
    plot_curves(page, population, &bins, VIEW_SHARES);
    plot_joint(page, population, sizes, &bins);
  }
  Bins axes[MAX_AXES];
  for (size_t i = 0; i < shape->grid.axis_count; i++) {
    axes[i] = bins_of_axis(shape, i, arena);
    plot_curves(page, population, &axes[i], VIEW_SHARES);
  }
  for (size_t up = 1; up < shape->grid.axis_count; up++)
    plot_joint(page, population, &axes[0], &axes[up]);
}

void section_distributions(Page *page) {
  if (!page->problem->distributions) return;
  page_section(page, "Distributions");
  const DistributionShape *shape = shape_of(page);
  Arena arena = {0};
  Bins sizes = bins_of_axis(shape, 0, &arena);
  for (size_t i = 0; i < shape->marginal_count; i++)
    if (strcmp(shape->marginals[i].name, "size") == 0)
      sizes = bins_of_marginal(&shape->marginals[i], &arena);
  size_t main = shape->main_population, populations = shape->population_count;
  bool tensor = !shape->grid.axes[0].edges;
  View view = tensor ? VIEW_SHARES : VIEW_DENSITY;
  plot_curves(page, main, &sizes, view);
  if (sizes.edges) plot_curves(page, main, &sizes, VIEW_PASSING);
  if (populations > FEW_POPULATIONS) plot_populations(page, &sizes);
  for (size_t other = 0; populations <= FEW_POPULATIONS && other < populations; other++)
    if (other != main) plot_curves(page, other, &sizes, view);
  if (tensor) plot_tensor(page, main, &sizes, &arena);
  arena_free(&arena);
}
