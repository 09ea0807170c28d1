/* The ranking indices of all outputs in one map. */
#include "report/sections/ranking.h"

#include <math.h>

enum { MOST_PARAMETERS = 20 };

/* [output][parameter]. Indices that are not shares become shares of their row's largest. */
static double *comparable_indices(Page *page) {
  const Analysis *analysis = page->analysis;
  const SensitivityTable *ranked = sensitivity_of(analysis)->ranked;
  size_t columns = page->design->columns;
  double *table = page_numbers(page, page->output_count * columns);
  for (size_t i = 0; i < page->output_count; i++) {
    const Estimate *indices =
        indices_at(analysis, ranked, analysis->headline_time, page->outputs[i]);
    double *row = table + i * columns;
    for (size_t column = 0; column < columns; column++) row[column] = indices[column].value;
    double unit = ranked->kind->unit == INDEX_SHARE ? 1 : extent_of(row, columns).high;
    for (size_t column = 0; column < columns; column++) row[column] /= unit;
  }
  return table;
}

void plot_overview(Page *page) {
  const Analysis *analysis = page->analysis;
  const SensitivityTable *ranked = sensitivity_of(analysis)->ranked;
  size_t columns = page->design->columns, rows = page->output_count;
  size_t count = columns < MOST_PARAMETERS ? columns : MOST_PARAMETERS;
  if (rows < 2 || columns < 2) return;
  const double *table = comparable_indices(page);
  double *largest = page_numbers(page, columns), *values = page_numbers(page, rows * count);
  for (size_t i = 0; i < rows * columns; i++)
    largest[i % columns] = fmax(largest[i % columns], table[i]);
  size_t *order = arena_allocate(&page->scratch, columns, sizeof *order);
  order_by_falling(largest, columns, order);
  const char *outputs[MAX_TICKS], *parameters[MOST_PARAMETERS];
  for (size_t cell = 0; cell < rows * count; cell++) {
    size_t row = cell / count, column = order[cell % count];
    values[cell] = table[row * columns + column];
    outputs[row] = analysis->outputs[page->outputs[row]].name;
    parameters[cell % count] = varied_parameter(page->problem, column)->name;
  }
  Scale shades = scale_of(ranked->kind->unit == INDEX_SHARE ? ranked->kind->axis
                                                            : "share of the row's largest",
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
