/* Sensitivity: ranked indices, their course over time and their convergence, the tornado and the
 * Morris plane. */
#include "report/sections.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_BARS = 24, MOST_LINES = 6, MOST_CELLS = 10, MOST_TIMES = 200 };

/* One output at one time, with its parameters from the most influential down. */
typedef struct {
  Page *page;
  size_t output, time;
  const char *name; /* of the output */
  size_t *order;
  const char **names; /* of the parameters, in that order */
} Ranking;

/* At the headline's time, or else the last at which the output has indices. */
static bool rank(Page *page, size_t output, Ranking *ranking) {
  const Analysis *analysis = page->analysis;
  size_t columns = page->design->columns;
  *ranking = (Ranking){page,
                       output,
                       analysis->headline_time,
                       analysis->outputs[output].name,
                       allocate(columns, sizeof(size_t)),
                       (const char **)allocate(columns, sizeof(char *))};
  bool found = analysis_rank(analysis, ranking->time, output, ranking->order);
  for (size_t time = page->problem->time_count; !found && time > 0;) {
    ranking->time = --time;
    found = analysis_rank(analysis, time, output, ranking->order);
  }
  for (size_t i = 0; found && i < columns; i++)
    ranking->names[i] = varied_parameter(page->problem, ranking->order[i])->name;
  return found;
}

static void ranking_free(Ranking *ranking) {
  free(ranking->order);
  free((void *)ranking->names);
}

static size_t leaders(const Ranking *ranking, size_t most) {
  size_t columns = ranking->page->design->columns;
  return columns < most ? columns : most;
}

static Label series_of(const Ranking *ranking) {
  return page_series(ranking->page, ranking->output, ranking->time);
}

static Label omission(const Ranking *ranking, size_t shown) {
  size_t columns = ranking->page->design->columns;
  return shown < columns ? label(" The %zu leading parameters of %zu.", shown, columns)
                         : (Label){""};
}

static Estimate estimate_of(const Ranking *ranking, IndexKind kind, size_t time, size_t place) {
  return analysis_indices(ranking->page->analysis, kind, time,
                          ranking->output)[ranking->order[place]];
}

static Extent extent_with_estimate(Extent extent, Estimate estimate) {
  return extent_with(extent, (double[]){estimate.value, estimate.low, estimate.high}, 3);
}

static Scale index_scale(const Ranking *ranking, IndexKind kind, Extent extent) {
  const char *unit = ranking->page->analysis->outputs[ranking->output].unit;
  if (kind == INDEX_MU_STAR)
    return scale_of("μ*, mean size of the effect", unit, extent, SCALE_WITH_ZERO);
  if (kind == INDEX_SIGMA)
    return scale_of("σ, spread of the effect", unit, extent, SCALE_WITH_ZERO);
  return scale_of(kind == INDEX_SCALED  ? "scaled sensitivity"
                  : kind == INDEX_TOTAL ? "total index"
                                        : "share of the variance",
                  "", extent, SCALE_WITH_ZERO);
}

static void draw_bar(Figure *figure, Estimate estimate, double middle, double thickness,
                     Colour colour) {
  mark_box(figure, (Extent){0, estimate.value},
           (Extent){middle - thickness / 2, middle + thickness / 2}, colour);
  mark_interval(figure, (Extent){estimate.low, estimate.high}, middle, INK);
}

static void plot_bars(const Ranking *ranking) {
  IndexKind kind = ranking->page->analysis->ranked_by;
  bool paired = kind == INDEX_TOTAL;
  size_t count = leaders(ranking, MOST_BARS), time = ranking->time;
  Extent extent = {0, 0};
  for (size_t i = 0; i < count; i++) {
    extent = extent_with_estimate(extent, estimate_of(ranking, kind, time, i));
    if (paired) extent = extent_with_estimate(extent, estimate_of(ranking, INDEX_FIRST, time, i));
  }
  Figure figure = {.title = label("What governs %s", series_of(ranking).text),
                   .x = index_scale(ranking, paired ? INDEX_FIRST : kind, extent),
                   .y = scale_of_names(ranking->names, count, true)};
  if (paired) {
    figure_key(&figure, MARK_AREA, BLUE, label("total: with its interactions"));
    figure_key(&figure, MARK_AREA, PALE_BLUE, label("first order: alone"));
  }
  figure_frame(&figure);
  for (size_t i = 0; i < count; i++) {
    double row = (double)i;
    draw_bar(&figure, estimate_of(ranking, kind, time, i), paired ? row - 0.19 : row,
             paired ? 0.36 : 0.6, BLUE);
    if (paired)
      draw_bar(&figure, estimate_of(ranking, INDEX_FIRST, time, i), row + 0.19, 0.36, PALE_BLUE);
  }
  page_figure(ranking->page, &figure, label("ranking-%s", ranking->name), "%s%s",
              kind == INDEX_SCALED ? "The output's relative change over the parameter's."
                                   : "Whiskers span 95% intervals.",
              omission(ranking, count).text);
}

/* A parameter keeps its colour from plot to plot, if there are colours enough. */
static Colour colour_of(const Ranking *ranking, size_t place) {
  bool enough = ranking->page->design->columns <= DISTINCT_COLOURS;
  return colour_distinct(enough ? ranking->order[place] : place);
}

static void add_parameter_keys(Figure *figure, const Ranking *ranking, size_t count) {
  for (size_t i = 0; i < count; i++)
    figure_key(figure, MARK_LINE, colour_of(ranking, i), label("%s", ranking->names[i]));
}

static void plot_course(const Ranking *ranking) {
  Page *page = ranking->page;
  IndexKind kind = page->analysis->ranked_by;
  size_t lines = leaders(ranking, MOST_LINES), chosen[MOST_TIMES];
  size_t count = spread_evenly(page->problem->time_count, MOST_TIMES, chosen), all = lines * count;
  double *times = page_numbers(page, count), *values = page_numbers(page, 3 * all);
  double *low = values + all, *high = low + all;
  for (size_t i = 0; i < all; i++) {
    Estimate estimate = estimate_of(ranking, kind, chosen[i % count], i / count);
    times[i % count] = page->problem->times[chosen[i % count]];
    values[i] = estimate.value, low[i] = estimate.low, high[i] = estimate.high;
  }
  Figure figure = {.title = label("What governs %s, over time", ranking->name),
                   .x = page_time_scale(page),
                   .y = index_scale(ranking, kind, extent_of(values, 3 * all))};
  add_parameter_keys(&figure, ranking, lines);
  figure_frame(&figure);
  for (size_t i = lines; i-- > 0;) {
    mark_band(&figure, times, low + i * count, high + i * count, count, colour_of(ranking, i));
    mark_line(&figure, times, values + i * count, count, colour_of(ranking, i), LINE_DOTS);
  }
  page_figure(page, &figure, label("ranking-over-time-%s", ranking->name), "%s%s",
              kind == INDEX_SCALED ? "" : "Bands span 95% intervals.",
              omission(ranking, lines).text);
}

static void plot_convergence(const Ranking *ranking) {
  Page *page = ranking->page;
  const Analysis *analysis = page->analysis;
  size_t lines = leaders(ranking, MOST_LINES), count = analysis->checkpoint_count;
  if (count < 2) return;
  size_t series = ranking->time * analysis->output_count + ranking->output;
  double *samples = page_numbers(page, count), *values = page_numbers(page, lines * count);
  for (size_t i = 0; i < lines * count; i++) {
    const Checkpoint *checkpoint = &analysis->checkpoints[i % count];
    samples[i % count] = (double)checkpoint->samples;
    values[i] = checkpoint->ranking[series * page->design->columns + ranking->order[i / count]];
  }
  Figure figure = {
      .title = label("Convergence for %s", series_of(ranking).text),
      .x = scale_of(page->design->kind == DESIGN_MORRIS ? "trajectories" : "base samples", "",
                    extent_of(samples, count), SCALE_LOG | SCALE_WHOLE),
      .y = index_scale(ranking, analysis->ranked_by, extent_of(values, lines * count))};
  add_parameter_keys(&figure, ranking, lines);
  figure_frame(&figure);
  for (size_t i = lines; i-- > 0;)
    mark_line(&figure, samples, values + i * count, count, colour_of(ranking, i), LINE_DOTS);
  page_figure(page, &figure, label("convergence-%s", ranking->name),
              "The indices from the first part of the sample. Lines that have levelled off mean "
              "that it sufficed.%s",
              omission(ranking, lines).text);
}

static void plot_tornado(const Ranking *ranking) {
  Page *page = ranking->page;
  const Problem *problem = page->problem;
  if (ranking->output >= problem->output_count) return;
  size_t columns = page->design->columns, count = leaders(ranking, MOST_BARS);
  size_t stride = problem->time_count * problem->output_count;
  const double *ends =
      page->analysis->ends + ranking->time * problem->output_count + ranking->output;
  double nominal = ends[0], *swings = page_numbers(page, columns);
  Extent extent = extent_of(&nominal, 1);
  for (size_t column = 0; column < columns; column++) {
    double three[] = {nominal, ends[(1 + 2 * column) * stride], ends[(2 + 2 * column) * stride]};
    swings[column] = extent_of(three, 3).high - extent_of(three, 3).low;
    extent = extent_with(extent, three, 3);
  }
  size_t *order = arena_allocate(&page->scratch, columns, sizeof *order);
  order_by_falling(swings, columns, order);
  const char *names[MOST_BARS];
  for (size_t i = 0; i < count; i++) names[i] = varied_parameter(page->problem, order[i])->name;

  Figure figure = {.title = label("Swing of %s", series_of(ranking).text),
                   .x = scale_of(ranking->name, problem->outputs[ranking->output].unit, extent, 0),
                   .y = scale_of_names(names, count, true)};
  figure_key(&figure, MARK_AREA, BLUE, label("parameter low"));
  figure_key(&figure, MARK_AREA, ORANGE, label("parameter high"));
  figure_key(&figure, MARK_DASHES, GREY, label("nominal"));
  figure_frame(&figure);
  for (size_t i = 0; i < count; i++) {
    double low = ends[(1 + 2 * order[i]) * stride], high = ends[(2 + 2 * order[i]) * stride];
    double row = (double)i, overlap = (low > nominal) == (high > nominal) ? 0 : 0.32;
    mark_box(&figure, (Extent){nominal, low}, (Extent){row - 0.32, row + overlap}, BLUE);
    mark_box(&figure, (Extent){nominal, high}, (Extent){row - overlap, row + 0.32}, ORANGE);
  }
  mark_upright(&figure, nominal);
  page_figure(page, &figure, label("tornado-%s", ranking->name),
              "Each parameter at both ends of its range, with the others nominal.%s",
              omission(ranking, count).text);
}

typedef struct {
  double left, right, y;
} Plate;

/* Puts a name beside its dot, unless every place there is taken. */
static void name_dot(Figure *figure, double x, double y, const char *name, Plate *plates,
                     size_t *count) {
  static const double places[][2] = {{1, -9}, {-1, -9}, {1, 10}, {-1, 10}};
  Label fitted = label_fitted(name, 12, 160);
  double width = label_width(fitted.text, 12);
  for (size_t i = 0; i < COUNT_OF(places); i++) {
    double left = places[i][0] > 0 ? x + 4 : x - 4 - width;
    Plate plate = {left, left + width, y + places[i][1]};
    bool clear = plate.left > figure->left && plate.right < figure->width - 2 &&
                 plate.y < figure->bottom - 6;
    for (const Plate *other = plates; clear && other < plates + *count; other++)
      clear =
          plate.right < other->left || plate.left > other->right || fabs(plate.y - other->y) > 12;
    if (!clear) continue;
    figure_text(figure, plate.left, plate.y, ALIGN_START, INK, fitted.text);
    plates[(*count)++] = plate;
    return;
  }
}

static void plot_morris_plane(const Ranking *ranking) {
  Page *page = ranking->page;
  size_t count = page->design->columns, placed = 0;
  double *mean = page_numbers(page, count), *spread = page_numbers(page, count);
  Extent across = {0, 0};
  for (size_t i = 0; i < count; i++) {
    Estimate estimate = estimate_of(ranking, INDEX_MU_STAR, ranking->time, i);
    across = extent_with_estimate(across, estimate);
    mean[i] = estimate.value;
    spread[i] = estimate_of(ranking, INDEX_SIGMA, ranking->time, i).value;
  }
  Extent up = extent_of(spread, count);
  up.high *= 1.08;
  Figure figure = {.title = label("Morris plane for %s", series_of(ranking).text),
                   .x = index_scale(ranking, INDEX_MU_STAR, across),
                   .y = index_scale(ranking, INDEX_SIGMA, up)};
  figure_key(&figure, MARK_DASHES, GREY, label("σ = μ*/2"));
  figure_frame(&figure);
  double end = fmin(figure.x.high, 2 * figure.y.high);
  mark_line(&figure, (double[]){0, end}, (double[]){0, end / 2}, 2, GREY, LINE_DASHED);
  Plate plates[MOST_CELLS];
  for (size_t i = 0; i < leaders(ranking, MOST_CELLS); i++) {
    Estimate estimate = estimate_of(ranking, INDEX_MU_STAR, ranking->time, i);
    mark_interval(&figure, (Extent){estimate.low, estimate.high}, spread[i], PALE_BLUE);
    if (mean[i] > mean[0] / 30)
      name_dot(&figure, figure_x(&figure, mean[i]), figure_y(&figure, spread[i]), ranking->names[i],
               plates, &placed);
  }
  mark_dots(&figure, mean, spread, count, BLUE);
  page_figure(page, &figure, label("morris-%s", ranking->name),
              "Further right is more influential. Above the line, an effect is far from linear or "
              "depends on other parameters.");
}

static void plot_pairs(const Ranking *ranking) {
  Page *page = ranking->page;
  size_t columns = page->design->columns, count = leaders(ranking, MOST_CELLS);
  if (!page->analysis->indices[INDEX_SECOND] || columns < 2) return;
  const Estimate *pairs =
      analysis_indices(page->analysis, INDEX_SECOND, ranking->time, ranking->output);
  double *values = page_numbers(page, count * count);
  for (size_t cell = 0; cell < count * count; cell++) {
    size_t a = ranking->order[cell / count], b = ranking->order[cell % count];
    size_t low = a < b ? a : b, high = a < b ? b : a;
    values[cell] = a == b ? NAN : pairs[low * (2 * columns - low - 1) / 2 + high - low - 1].value;
  }
  Extent extent = {0, fmax(0.1, extent_of(values, count * count).high)};
  Scale shades = scale_of("second-order index", "", extent, SCALE_TIGHT);
  Figure figure = {.title = label("Interactions in %s", series_of(ranking).text),
                   .x = scale_of_names(ranking->names, count, false),
                   .y = scale_of_names(ranking->names, count, true),
                   .shades = &shades,
                   .ramp = RAMP_STRENGTH};
  figure_matrix(&figure, values);
  page_figure(page, &figure, label("interactions-%s", ranking->name),
              "The share of the variance that two parameters cause only together.%s",
              omission(ranking, count).text);
}

/* [output][parameter]. Only total indices compare between outputs; others become shares of their
 * row's largest. */
static double *comparable_indices(Page *page) {
  const Analysis *analysis = page->analysis;
  size_t columns = page->design->columns;
  double *table = page_numbers(page, page->output_count * columns);
  for (size_t i = 0; i < page->output_count; i++) {
    const Estimate *indices =
        analysis_indices(analysis, analysis->ranked_by, analysis->headline_time, page->outputs[i]);
    double *row = table + i * columns;
    for (size_t column = 0; column < columns; column++) row[column] = indices[column].value;
    double unit = analysis->ranked_by == INDEX_TOTAL ? 1 : extent_of(row, columns).high;
    for (size_t column = 0; column < columns; column++) row[column] /= unit;
  }
  return table;
}

/* Every plotted output against the parameters that matter most to any of them. */
static void plot_overview(Page *page) {
  const Analysis *analysis = page->analysis;
  size_t columns = page->design->columns, rows = page->output_count;
  size_t count = columns < 2 * MOST_CELLS ? columns : 2 * MOST_CELLS;
  if (rows < 2 || columns < 2) return;
  const double *table = comparable_indices(page);
  double *largest = page_numbers(page, columns), *values = page_numbers(page, rows * count);
  for (size_t i = 0; i < rows * columns; i++)
    largest[i % columns] = fmax(largest[i % columns], table[i]);
  size_t *order = arena_allocate(&page->scratch, columns, sizeof *order);
  order_by_falling(largest, columns, order);
  const char *outputs[MAX_TICKS], *parameters[2 * MOST_CELLS];
  for (size_t cell = 0; cell < rows * count; cell++) {
    size_t row = cell / count, column = order[cell % count];
    values[cell] = table[row * columns + column];
    outputs[row] = analysis->outputs[page->outputs[row]].name;
    parameters[cell % count] = varied_parameter(page->problem, column)->name;
  }
  Scale shades =
      scale_of(analysis->ranked_by == INDEX_TOTAL ? "total index" : "share of the row's largest",
               "", (Extent){0, 1}, SCALE_TIGHT);
  Figure figure = {.title =
                       label("All outputs at %s",
                             page_time(page, page->problem->times[analysis->headline_time]).text),
                   .x = scale_of_names(parameters, count, false),
                   .y = scale_of_names(outputs, rows, true),
                   .shades = &shades,
                   .ramp = RAMP_STRENGTH,
                   .wide = count > 8};
  figure_matrix(&figure, values);
  page_figure(page, &figure, label("overview"), "Darker is more influential.");
}

static void plot_output(const Ranking *ranking, bool is_headline) {
  Page *page = ranking->page;
  DesignKind kind = page->design->kind;
  if (kind == DESIGN_ONE_AT_A_TIME) plot_tornado(ranking);
  if (kind == DESIGN_MORRIS) plot_morris_plane(ranking);
  if (kind == DESIGN_SOBOL || is_headline || ranking->output >= page->problem->output_count)
    plot_bars(ranking);
  if (page->problem->time_count > 1) plot_course(ranking);
  if (!is_headline) return;
  plot_convergence(ranking);
  plot_pairs(ranking);
  plot_overview(page);
}

void section_indices(Page *page, bool headline) {
  if (page->analysis->ranked_by == INDEX_KIND_COUNT) return;
  page_section(page, headline ? "Sensitivity" : "Sensitivity of the other outputs");
  for (size_t i = 0; i < page->output_count; i++) {
    if ((i == 0) != headline) continue;
    Ranking ranking;
    if (rank(page, page->outputs[i], &ranking)) plot_output(&ranking, headline);
    ranking_free(&ranking);
  }
}
