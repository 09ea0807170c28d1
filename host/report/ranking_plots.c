/* The plots that only some kinds of sensitivity study have. */
#include "report/ranking.h"

#include <math.h>

enum { MOST_CELLS = 10 };

void plot_tornado(const Ranking *ranking) {
  Page *page = ranking->page;
  const Problem *problem = page->problem;
  if (ranking->output >= problem->output_count) return;
  size_t columns = page->design->columns, count = ranking_leaders(ranking, MOST_BARS);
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

  Figure figure = {.title = label("Swing of %s", ranking_series(ranking).text),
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
              ranking_omission(ranking, count).text);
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

void plot_morris_plane(const Ranking *ranking) {
  Page *page = ranking->page;
  size_t count = page->design->columns, placed = 0;
  double *mean = page_numbers(page, count), *spread = page_numbers(page, count);
  Extent across = {0, 0};
  for (size_t i = 0; i < count; i++) {
    Estimate estimate = ranking_estimate(ranking, INDEX_MU_STAR, ranking->time, i);
    across = extent_with_estimate(across, estimate);
    mean[i] = estimate.value;
    spread[i] = ranking_estimate(ranking, INDEX_SIGMA, ranking->time, i).value;
  }
  Extent up = extent_of(spread, count);
  up.high *= 1.08;
  Figure figure = {.title = label("Morris plane for %s", ranking_series(ranking).text),
                   .x = ranking_scale(ranking, INDEX_MU_STAR, across),
                   .y = ranking_scale(ranking, INDEX_SIGMA, up)};
  figure_key(&figure, MARK_DASHES, GREY, label("σ = μ*/2"));
  figure_frame(&figure);
  double end = fmin(figure.x.high, 2 * figure.y.high);
  mark_line(&figure, (double[]){0, end}, (double[]){0, end / 2}, 2, GREY, LINE_DASHED);
  Plate plates[MOST_CELLS];
  for (size_t i = 0; i < ranking_leaders(ranking, MOST_CELLS); i++) {
    Estimate estimate = ranking_estimate(ranking, INDEX_MU_STAR, ranking->time, i);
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

void plot_pairs(const Ranking *ranking) {
  Page *page = ranking->page;
  size_t columns = page->design->columns, count = ranking_leaders(ranking, MOST_CELLS);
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
  Figure figure = {.title = label("Interactions in %s", ranking_series(ranking).text),
                   .x = scale_of_names(ranking->names, count, false),
                   .y = scale_of_names(ranking->names, count, true),
                   .shades = &shades,
                   .ramp = RAMP_STRENGTH};
  figure_matrix(&figure, values);
  page_figure(page, &figure, label("interactions-%s", ranking->name),
              "The share of the variance that two parameters cause only together.%s",
              ranking_omission(ranking, count).text);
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

void plot_overview(Page *page) {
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
