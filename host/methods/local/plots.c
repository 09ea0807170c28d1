#include "methods/local/local.h"
#include "report/sections/ranking.h"
#include "report/sections/sections.h"

static void plot_tornado(const Ranking *ranking) {
  Page *page = ranking->page;
  const Problem *problem = page->problem;
  if (ranking->output >= problem->output_count) return;
  size_t columns = page->design->columns, count = ranking_leaders(ranking, MOST_BARS);
  size_t stride = problem->time_count * problem->output_count;
  const LocalSensitivity *local = page->analysis->own;
  const double *ends = local->ends + ranking->time * problem->output_count + ranking->output;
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

void local_report_headline(Page *page) {
  section_sensitivity(page, true, (RankingPlots){.each_output = plot_tornado});
}

void local_report_others(Page *page) {
  section_sensitivity(page, false, (RankingPlots){.each_output = plot_tornado});
}

void local_plot_course(Page *page, size_t output) {
  plot_envelope(page, output, "nominal", "any one parameter at an end of its range");
}
