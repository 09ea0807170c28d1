/* Whole distributions over time, and the marginals of tensor grids. */
#include "report/excerpt.h"
#include "report/sections.h"

#include <math.h>
#include <string.h>

enum { MOST_INSTANCES = 400, MOST_TIMES = 5, MOST_POPULATIONS = 10, MOST_CELLS = 64 };

typedef enum { VIEW_DENSITY, VIEW_PASSING, VIEW_SHARES } View;

/* A way of sorting the classes into bins. */
typedef struct {
  const char *name, *unit;
  size_t count;
  const double *centres, *edges; /* the edges may be NULL */
  const int32_t *bin_of;         /* [class] */
} Bins;

static const DistributionShape *shape_of(const Page *page) {
  return &page->layout->manifest->shape;
}

/* Some models count kilograms in place of volume. */
static const char *amount_of(const Page *page) {
  return strcmp(page->layout->manifest->volume_unit, "kg") == 0 ? "mass" : "volume";
}

static Bins bins_of_axis(const DistributionShape *shape, size_t index, Arena *arena) {
  const Axis *axis = &shape->axes[index];
  int32_t *bin_of = arena_allocate(arena, shape->class_count, sizeof *bin_of);
  size_t stride = 1;
  for (size_t later = index + 1; later < shape->axis_count; later++)
    stride *= shape->axes[later].count;
  for (size_t i = 0; i < shape->class_count; i++) bin_of[i] = (int32_t)(i / stride % axis->count);
  return (Bins){axis->edges ? "size" : axis->name,
                axis->unit,
                axis->count,
                axis->pivots,
                axis->edges,
                bin_of};
}

static Bins bins_of_marginal(const Marginal *marginal, Arena *arena) {
  return (Bins){marginal->name,  marginal->unit,
                marginal->count, arena_adopt(arena, marginal_centres(marginal)),
                marginal->edges, marginal->bin_of};
}

/* [instance][bin]: percentages of the volume; NaN for an instance that is empty or failed. */
static double *shares_in(Page *page, Excerpt some, size_t population, size_t time,
                         const Bins *bins) {
  size_t classes = shape_of(page)->class_count;
  const double *volumes = excerpt_distribution(page, some, population, time);
  double *shares = page_numbers(page, some.count * bins->count);
  for (size_t i = 0; i < some.count; i++, volumes += classes) {
    double total = 0, *row = shares + i * bins->count;
    for (size_t k = 0; k < classes; k++) {
      total += volumes[k];
      row[bins->bin_of[k]] += volumes[k];
    }
    for (size_t bin = 0; bin < bins->count; bin++)
      row[bin] = total > 0 ? 100 * fmax(row[bin], 0) / total : NAN;
  }
  return shares;
}

static bool is_logarithmic(const Bins *bins) {
  return scale_along("", "", bins->centres, bins->count).logarithmic;
}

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

/* Widens first .. last to the bins in which some instances have a visible share, and one more. */
static void find_occupied(Page *page, const double *shares, size_t rows, size_t count,
                          size_t *first, size_t *last) {
  const double *high = column_quantiles(page, shares, rows, count, &(double){0.95}, 1);
  double least = extent_of(high, count).high / 400;
  for (size_t bin = 0; bin < count; bin++) {
    if (!(high[bin] > least)) continue;
    if (bin <= *first) *first = bin ? bin - 1 : 0;
    if (bin >= *last) *last = bin + 1 < count ? bin + 1 : bin;
  }
}

static Label subject_of(const Page *page, size_t population, const char *what) {
  const DistributionShape *shape = shape_of(page);
  return shape->population_count > 1 ? label("%s (%s)", what, shape->populations[population])
                                     : label("%s", what);
}

/* The curves of one plot, each [bin]. */
typedef struct {
  struct {
    const double *middle, *low, *high; /* the last two are NULL without a band */
    Colour colour;
    Label name;
  } items[DISTINCT_COLOURS];
  size_t count;
  size_t first, last; /* the bins worth showing */
  Label when, caption;
} Curves;

static double *heights_in(Page *page, Excerpt some, size_t population, size_t time,
                          const Bins *bins, View view, Curves *curves) {
  double *shares = shares_in(page, some, population, time, bins);
  find_occupied(page, shares, some.count, bins->count, &curves->first, &curves->last);
  convert(shares, some.count, bins, view);
  return shares;
}

static Curves curves_by_instance(Page *page, size_t population, const Bins *bins, View view) {
  size_t time = page->problem->time_count - 1;
  Excerpt all = excerpt_sample(page, DISTINCT_COLOURS, 1);
  Curves curves = {.count = all.count,
                   .first = bins->count,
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
  Excerpt some = excerpt_sample(page, MOST_INSTANCES, shape_of(page)->class_count);
  bool few = some.count < 40;
  const double levels[] = {few ? 0 : 0.05, 0.5, few ? 1 : 0.95};
  size_t times[MOST_TIMES], n = bins->count;
  Curves curves = {.count = spread_evenly(page->problem->time_count, MOST_TIMES, times),
                   .first = n};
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

static void plot_curves(Page *page, size_t population, const Bins *bins, View view) {
  uint64_t instances = page->analysis->instances;
  Curves curves = instances > 1 && instances <= DISTINCT_COLOURS
                      ? curves_by_instance(page, population, bins, view)
                      : curves_by_time(page, population, bins, view);
  if (curves.first > curves.last) return;
  size_t first = curves.first, shown = curves.last - first + 1;
  const double *x = (view == VIEW_PASSING ? bins->edges + 1 : bins->centres) + first;
  Label what = label(view == VIEW_PASSING ? "Cumulative %s distribution%s" : "Distribution of %s%s",
                     bins->name, curves.when.text);
  Figure figure = {.title = subject_of(page, population, what.text),
                   .x = scale_of(bins->name, bins->unit, extent_of(x, shown),
                                 is_logarithmic(bins) ? SCALE_LOG : 0),
                   .y = height_scale(page, &curves, bins, view)};
  for (size_t i = 0; i < curves.count; i++)
    if (extent_of(curves.items[i].middle, bins->count).high >= 0)
      figure_key(&figure, MARK_LINE, curves.items[i].colour, curves.items[i].name);
  figure_frame(&figure);
  for (size_t i = 0; i < curves.count; i++)
    if (curves.items[i].low)
      mark_band(&figure, x, curves.items[i].low + first, curves.items[i].high + first, shown,
                curves.items[i].colour);
  for (size_t i = 0; i < curves.count; i++)
    mark_line(&figure, x, curves.items[i].middle + first, shown, curves.items[i].colour,
              view == VIEW_SHARES ? LINE_DOTS : LINE_SOLID);
  Label name = label("%s-%s", view == VIEW_PASSING ? "passing" : "distribution", bins->name);
  if (shape_of(page)->population_count > 1)
    name = label("%s-%s", name.text, shape_of(page)->populations[population]);
  page_figure(page, &figure, name, "%s", curves.caption.text);
}

/* The mean over instances at the last time, summed over the third axis if there is one. */
static void plot_joint(Page *page, size_t population, const Bins *across, const Bins *up) {
  size_t classes = shape_of(page)->class_count, time = page->problem->time_count - 1;
  if (across->count > MOST_CELLS || up->count > MOST_CELLS) return;
  int32_t *cell_of = arena_allocate(&page->scratch, classes, sizeof *cell_of);
  for (size_t i = 0; i < classes; i++)
    cell_of[i] = up->bin_of[i] * (int32_t)across->count + across->bin_of[i];
  Bins cells = {.count = across->count * up->count, .bin_of = cell_of};
  Excerpt some = excerpt_sample(page, MOST_INSTANCES, classes);
  const double *shares = shares_in(page, some, population, time, &cells);
  double *means = page_numbers(page, cells.count), counted = 0;
  for (size_t i = 0; i < some.count; i++, shares += cells.count) {
    if (isnan(shares[0])) continue;
    counted++;
    for (size_t cell = 0; cell < cells.count; cell++)
      means[cell] += (shares[cell] - means[cell]) / counted;
  }
  if (counted == 0) return;

  double column_edges[MOST_CELLS + 1], row_edges[MOST_CELLS + 1];
  Scale shades = scale_of("share of the volume", "%", extent_of(means, cells.count),
                          SCALE_TIGHT | SCALE_WITH_ZERO);
  Label what = label("Volume by %s and %s at %s", across->name, up->name,
                     page_time(page, page->problem->times[time]).text);
  Figure figure = {
      .title = subject_of(page, population, what.text),
      .x = scale_of_cells(across->name, across->unit, across->centres, across->count, column_edges),
      .y = scale_of_cells(up->name, up->unit, up->centres, up->count, row_edges),
      .shades = &shades,
      .ramp = RAMP_STRENGTH};
  figure_frame(&figure);
  mark_map(&figure, &(Map){means, up->count, across->count, row_edges, column_edges});
  page_figure(page, &figure, label("joint-%s-%s", across->name, up->name), "%s",
              some.count > 1 ? label("The mean of %s.", excerpt_scope(page, some).text).text : "");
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
  for (size_t i = 0; i < shape->axis_count; i++) {
    axes[i] = bins_of_axis(shape, i, arena);
    plot_curves(page, population, &axes[i], VIEW_SHARES);
  }
  for (size_t up = 1; up < shape->axis_count; up++)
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
  size_t main = shape->main_population;
  if (sizes.edges) {
    plot_curves(page, main, &sizes, VIEW_DENSITY);
    plot_curves(page, main, &sizes, VIEW_PASSING);
  }
  if (!shape->axes[0].edges) plot_tensor(page, main, &sizes, &arena);
  for (size_t other = 0; sizes.edges && other < shape->population_count && other < MOST_POPULATIONS;
       other++)
    if (other != main) plot_curves(page, other, &sizes, VIEW_DENSITY);
  arena_free(&arena);
}
