/* Whole distributions over time, and the marginals of tensor grids. */
#include "report/excerpt.h"
#include "report/sections.h"

#include <math.h>
#include <string.h>

enum {
  MOST_INSTANCES = 400,
  MOST_TIMES = 5,
  MOST_POPULATIONS = 10,
  SIZE_BINS = 24,
  MOST_CELLS = 64
};

typedef enum { VIEW_DENSITY, VIEW_PASSING, VIEW_SHARES } View;

/* A way of sorting the classes into bins. */
typedef struct {
  const char *name, *unit;
  size_t count;
  const double *centres, *edges; /* the edges may be NULL */
  size_t *bin_of;                /* [class] */
} Bins;

static const DistributionShape *shape_of(const Page *page) {
  return &page->layout->manifest->shape;
}

static Bins bins_of_axis(const DistributionShape *shape, size_t index, Arena *arena) {
  const Axis *axis = &shape->axes[index];
  Bins bins = {strcmp(axis->name, "d") == 0 ? "size" : axis->name,
               axis->unit,
               axis->count,
               axis->pivots,
               axis->edges,
               arena_allocate(arena, shape->class_count, sizeof(size_t))};
  size_t stride = 1;
  for (size_t later = index + 1; later < shape->axis_count; later++)
    stride *= shape->axes[later].count;
  for (size_t i = 0; i < shape->class_count; i++) bins.bin_of[i] = i / stride % axis->count;
  return bins;
}

static Bins bins_of_size(const DistributionShape *shape, Arena *arena) {
  Extent sizes = extent_of(NULL, 0);
  for (size_t i = 0; i < shape->class_count; i++)
    if (shape->diameters[i] > 0) sizes = extent_with(sizes, &shape->diameters[i], 1);
  double step = (log(sizes.high / sizes.low) + 1e-3) / SIZE_BINS;
  double *edges = arena_allocate(arena, SIZE_BINS + 1, sizeof *edges);
  for (size_t i = 0; i <= SIZE_BINS; i++) edges[i] = sizes.low * exp(step * (double)i);
  Bins bins = {"size",    "m",   SIZE_BINS,
               edges + 1, edges, arena_allocate(arena, shape->class_count, sizeof(size_t))};
  for (size_t i = 0; i < shape->class_count; i++)
    bins.bin_of[i] =
        (size_t)fmin(fmax(log(shape->diameters[i] / sizes.low) / step, 0), SIZE_BINS - 1);
  return bins;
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
  return shape->population_count > 1 ? label("%s: %s", shape->populations[population], what)
                                     : label("%s", what);
}

static void plot_curves(Page *page, size_t population, const Bins *bins, View view) {
  static const double levels[] = {0.05, 0.5, 0.95};
  size_t times[MOST_TIMES], count = spread_evenly(page->problem->time_count, MOST_TIMES, times);
  size_t first = bins->count, last = 0, n = bins->count;
  Excerpt some = excerpt_sample(page, MOST_INSTANCES, shape_of(page)->class_count);
  const double *curves[MOST_TIMES];
  Extent heights = {0, 0};
  Figure figure = {0};
  for (size_t i = 0; i < count; i++) {
    double *shares = shares_in(page, some, population, times[i], bins);
    find_occupied(page, shares, some.count, n, &first, &last);
    convert(shares, some.count, bins, view);
    curves[i] = column_quantiles(page, shares, some.count, n, levels, COUNT_OF(levels));
    heights = extent_with(heights, curves[i], 3 * n);
    figure_key(&figure, MARK_LINE, colour_ordered(i, count),
               page_time(page, page->problem->times[times[i]]));
  }
  if (first > last) return;

  bool logarithmic = is_logarithmic(bins);
  const double *x = (view == VIEW_PASSING ? bins->edges + 1 : bins->centres) + first;
  size_t shown = last - first + 1;
  Label what = view == VIEW_PASSING ? label("Cumulative %s distribution", bins->name)
                                    : label("Distribution of %s", bins->name);
  figure.title = subject_of(page, population, what.text);
  figure.x = scale_of(bins->name, bins->unit, extent_of(x, shown), logarithmic ? SCALE_LOG : 0);
  figure.y = scale_of(view == VIEW_PASSING ? "volume passing" : "share of the volume",
                      view == VIEW_DENSITY && logarithmic ? "% per decade" : "%", heights, 0);
  figure_frame(&figure);
  for (size_t i = 0; some.count > 1 && i < count; i++)
    mark_band(&figure, x, curves[i] + first, curves[i] + 2 * n + first, shown,
              colour_ordered(i, count));
  for (size_t i = 0; i < count; i++)
    mark_line(&figure, x, curves[i] + n + first, shown, colour_ordered(i, count),
              view == VIEW_SHARES ? LINE_DOTS : LINE_SOLID);
  Label caption =
      label("Lines are medians; bands hold the middle 90%% of %s.", excerpt_scope(page, some).text);
  Label name = label("%s-%s", view == VIEW_PASSING ? "passing" : "distribution", bins->name);
  if (shape_of(page)->population_count > 1)
    name = label("%s-%s", name.text, shape_of(page)->populations[population]);
  page_figure(page, &figure, name, "%s", some.count > 1 ? caption.text : "");
}

/* The mean over instances at the last time, summed over the third axis if there is one. */
static void plot_joint(Page *page, size_t population, const Bins *across, const Bins *up) {
  size_t classes = shape_of(page)->class_count, time = page->problem->time_count - 1;
  if (across->count > MOST_CELLS || up->count > MOST_CELLS) return;
  Bins cells = {.count = across->count * up->count,
                .bin_of = arena_allocate(&page->scratch, classes, sizeof(size_t))};
  for (size_t i = 0; i < classes; i++)
    cells.bin_of[i] = up->bin_of[i] * across->count + across->bin_of[i];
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

void section_distributions(Page *page) {
  if (!page->problem->distributions) return;
  page_section(page, "Distributions");
  const DistributionShape *shape = shape_of(page);
  size_t main = shape->main_population;
  Arena arena = {0};
  Bins axes[MAX_AXES];
  for (size_t i = 0; i < shape->axis_count; i++) axes[i] = bins_of_axis(shape, i, &arena);
  bool tensor = shape->axis_count > 1 || !shape->axes[0].edges;
  Bins sizes = tensor ? bins_of_size(shape, &arena) : bins_of_axis(shape, 0, &arena);

  if (!tensor) plot_curves(page, main, &sizes, VIEW_DENSITY);
  plot_curves(page, main, &sizes, VIEW_PASSING);
  for (size_t i = 0; tensor && i < shape->axis_count; i++)
    plot_curves(page, main, &axes[i], VIEW_SHARES);
  for (size_t up = 1; up < shape->axis_count; up++)
    for (size_t across = 0; across < up; across++) plot_joint(page, main, &axes[across], &axes[up]);
  for (size_t other = 0; other < shape->population_count && other < MOST_POPULATIONS; other++)
    if (other != main) plot_curves(page, other, &sizes, tensor ? VIEW_PASSING : VIEW_DENSITY);
  arena_free(&arena);
}
