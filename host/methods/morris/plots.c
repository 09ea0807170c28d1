#include "methods/morris/morris.h"
#include "report/sections/ranking.h"

#include <math.h>

enum { MOST_NAMED = 10 };

typedef struct {
  double left, right, y;
} LabelBox;

/* Puts a name beside its dot, unless every place there is taken. */
static void name_dot(Figure *figure, double x, double y, const char *name, LabelBox *boxes,
                     size_t *count) {
  static const double places[][2] = {{1, -9}, {-1, -9}, {1, 10}, {-1, 10}};
  Label fitted = label_fitted(name, 12, 160);
  double width = label_width(fitted.text, 12);
  for (size_t i = 0; i < COUNT_OF(places); i++) {
    double left = places[i][0] > 0 ? x + 4 : x - 4 - width;
    LabelBox box = {left, left + width, y + places[i][1]};
    bool clear =
        box.left > figure->left && box.right < figure->width - 2 && box.y < figure->bottom - 6;
    for (const LabelBox *other = boxes; clear && other < boxes + *count; other++)
      clear = box.right < other->left || box.left > other->right || fabs(box.y - other->y) > 12;
    if (!clear) continue;
    figure_text(figure, box.left, box.y, ALIGN_START, INK, fitted.text);
    boxes[(*count)++] = box;
    return;
  }
}

static void plot_plane(const Ranking *ranking) {
  const SensitivityTable *mu_star = &ranking->sensitivity->tables[MORRIS_MU_STAR];
  const SensitivityTable *sigma = &ranking->sensitivity->tables[MORRIS_SIGMA];
  Page *page = ranking->page;
  size_t count = page->design->columns, placed = 0;
  double *mean = page_numbers(page, count), *spread = page_numbers(page, count);
  Extent across = {0, 0};
  for (size_t i = 0; i < count; i++) {
    Estimate estimate = ranking_estimate(ranking, mu_star, ranking->time, i);
    across = extent_with_estimate(across, estimate);
    mean[i] = estimate.value;
    spread[i] = ranking_estimate(ranking, sigma, ranking->time, i).value;
  }
  Extent up = extent_of(spread, count);
  up.high *= 1.08;
  Figure figure = {.title = label("Morris plane for %s", ranking_series(ranking).text),
                   .x = ranking_scale(ranking, mu_star, across),
                   .y = ranking_scale(ranking, sigma, up)};
  figure_key(&figure, MARK_DASHES, GREY, label("σ = μ*/2"));
  figure_frame(&figure);
  double end = fmin(figure.x.high, 2 * figure.y.high);
  mark_line(&figure, (double[]){0, end}, (double[]){0, end / 2}, 2, GREY, LINE_DASHED);
  LabelBox boxes[MOST_NAMED];
  for (size_t i = 0; i < ranking_leaders(ranking, MOST_NAMED); i++) {
    Estimate estimate = ranking_estimate(ranking, mu_star, ranking->time, i);
    mark_interval(&figure, (Extent){estimate.low, estimate.high}, spread[i], PALE_BLUE);
    if (mean[i] > mean[0] / 30)
      name_dot(&figure, figure_x(&figure, mean[i]), figure_y(&figure, spread[i]), ranking->names[i],
               boxes, &placed);
  }
  mark_dots(&figure, mean, spread, count, BLUE);
  page_figure(page, &figure, label("morris-%s", ranking->name),
              "Further right is more influential. Above the line, an effect is far from linear or "
              "depends on other parameters.");
}

void morris_report_headline(Page *page) {
  section_sensitivity(page, true, (RankingPlots){.each_output = plot_plane});
}

void morris_report_others(Page *page) {
  section_sensitivity(page, false, (RankingPlots){.each_output = plot_plane});
}
