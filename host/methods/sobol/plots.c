#include "methods/sobol/sobol.h"
#include "report/sections/ranking.h"
#include "report/sections/scatter.h"

#include <math.h>

enum { MOST_CELLS = 10 };

static void plot_pairs(const Ranking *ranking) {
  Page *page = ranking->page;
  size_t columns = page->design->columns, count = ranking_leaders(ranking, MOST_CELLS);
  if (!has_second_order(page->design) || columns < 2) return;
  const SensitivityTable *second = &ranking->sensitivity->tables[SOBOL_SECOND];
  const Estimate *pairs = indices_at(page->analysis, second, ranking->time, ranking->output);
  double *values = page_numbers(page, count * count);
  for (size_t cell = 0; cell < count * count; cell++) {
    size_t a = ranking->order[cell / count], b = ranking->order[cell % count];
    size_t low = a < b ? a : b, high = a < b ? b : a;
    values[cell] = a == b ? NAN : pairs[low * (2 * columns - low - 1) / 2 + high - low - 1].value;
  }
  Extent extent = {0, fmax(0.1, extent_of(values, count * count).high)};
  Scale shades = scale_of(second->kind->axis, "", extent, SCALE_TIGHT);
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

static void section_spread(Page *page) {
  const Analysis *analysis = page->analysis;
  page_section(page, "Spread");
  if (page->output_count == 0) return;
  plot_histogram(page, page->outputs[0]);
  size_t *order = allocate(page->design->columns, sizeof *order);
  bool ranked =
      sensitivity_rank(analysis, analysis->headline_time, analysis->headline_output, order);
  plot_headline_scatters(page, 3, ranked ? order : NULL);
  release(order);
}

void sobol_report_headline(Page *page) {
  section_sensitivity(page, true, (RankingPlots){.headline = plot_pairs});
  section_spread(page);
}

void sobol_report_others(Page *page) { section_sensitivity(page, false, (RankingPlots){0}); }
