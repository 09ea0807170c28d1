/* Heat maps of distributions: the mean over some instances, at the last time. */
#include "report/sections/bins.h"

#include <math.h>
#include <string.h>

enum { MOST_INSTANCES = 100, MOST_CELLS = 10000 };

static Excerpt sample_of(Page *page) {
  return excerpt_sample(page, MOST_INSTANCES,
                        shape_of(page)->grid.class_count * shape_of(page)->population_count);
}

/* [bin]; zeros if every instance is empty. */
static double *mean_shares(Page *page, Excerpt some, size_t population, const Bins *bins) {
  const double *shares = shares_in(page, some, population, page->problem->time_count - 1, bins);
  double *means = page_numbers(page, bins->count), counted = 0;
  for (size_t i = 0; i < some.count; i++, shares += bins->count) {
    if (isnan(shares[0])) continue;
    counted++;
    for (size_t bin = 0; bin < bins->count; bin++)
      means[bin] += (shares[bin] - means[bin]) / counted;
  }
  return means;
}

static Occupied occupied_in(const double *shares, size_t count) {
  Occupied occupied = {count, 0};
  occupy(&occupied, shares, count);
  return occupied;
}

static Label last_time(const Page *page) {
  return page_time(page, page->problem->times[page->problem->time_count - 1]);
}

/* Draws the occupied columns of table[map.rows][across->count]. */
static void draw(Page *page, Figure figure, Map map, const Bins *across, Occupied occupied,
                 Label name) {
  map.columns = occupied.last - occupied.first + 1;
  double *values = page_numbers(page, map.rows * map.columns);
  for (size_t row = 0; row < map.rows; row++)
    memcpy(values + row * map.columns, map.values + row * across->count + occupied.first,
           map.columns * sizeof *values);
  map.values = values;
  Scale shades = scale_of(label("share of the %s", amount_of(page)).text, "%",
                          extent_of(values, map.rows * map.columns), SCALE_TIGHT | SCALE_WITH_ZERO);
  figure.x = bins_scale(page, across, occupied, &map.column_edges);
  figure.shades = &shades;
  figure.ramp = RAMP_STRENGTH;
  figure_frame(&figure);
  mark_map(&figure, &map);
  Excerpt some = sample_of(page);
  page_figure(page, &figure, name, "%s",
              some.count > 1 ? label("The mean of %s.", excerpt_scope(page, some).text).text : "");
}

void plot_joint(Page *page, size_t population, const Bins *across, const Bins *up) {
  if (across->count * up->count > MOST_CELLS) return;
  Excerpt some = sample_of(page);
  Occupied columns = occupied_in(mean_shares(page, some, population, across), across->count);
  Occupied rows = occupied_in(mean_shares(page, some, population, up), up->count);
  if (columns.first > columns.last || rows.first > rows.last) return;
  size_t classes = shape_of(page)->grid.class_count;
  int32_t *cell_of = arena_allocate(&page->scratch, classes, sizeof *cell_of);
  for (size_t i = 0; i < classes; i++)
    cell_of[i] = up->bin_of[i] * (int32_t)across->count + across->bin_of[i];
  Bins cells = {.count = across->count * up->count, .bin_of = cell_of};
  Map map = {.values = mean_shares(page, some, population, &cells) + rows.first * across->count,
             .rows = rows.last - rows.first + 1};
  Label what = label("%s against %s at %s", up->name, across->name, last_time(page).text);
  Figure figure = {.title = subject_of(page, population, what.text),
                   .y = bins_scale(page, up, rows, &map.row_edges)};
  draw(page, figure, map, across, columns, label("joint-%s-%s", across->name, up->name));
}

void plot_populations(Page *page, const Bins *bins) {
  const DistributionShape *shape = shape_of(page);
  size_t chosen[MAX_TICKS], count = spread_evenly(shape->population_count, MAX_TICKS, chosen);
  if (count * bins->count > MOST_CELLS) return;
  const char *names[MAX_TICKS];
  double *table = page_numbers(page, count * bins->count);
  Occupied columns = {bins->count, 0};
  for (size_t i = 0; i < count; i++) {
    names[i] = shape->populations[chosen[i]];
    const double *shares = mean_shares(page, sample_of(page), chosen[i], bins);
    occupy(&columns, memcpy(table + i * bins->count, shares, bins->count * sizeof *table),
           bins->count);
  }
  if (columns.first > columns.last) return;
  Figure figure = {
      .title = label("Distribution of %s at %s, by place", bins->name, last_time(page).text),
      .y = scale_of_names(names, count, true)};
  draw(page, figure, (Map){.values = table, .rows = count}, bins, columns,
       label("places-%s", bins->name));
}
