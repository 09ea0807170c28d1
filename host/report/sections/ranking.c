#include "report/sections/ranking.h"

#include <stdlib.h>

bool ranking_make(Page *page, size_t output, Ranking *ranking) {
  const Analysis *analysis = page->analysis;
  size_t columns = page->design->columns;
  *ranking = (Ranking){page,
                       sensitivity_of(analysis),
                       output,
                       analysis->headline_time,
                       analysis->outputs[output].name,
                       allocate(columns, sizeof(size_t)),
                       (const char **)allocate(columns, sizeof(char *))};
  bool found = sensitivity_rank(analysis, ranking->time, output, ranking->order);
  for (size_t time = page->problem->time_count; !found && time > 0;) {
    ranking->time = --time;
    found = sensitivity_rank(analysis, time, output, ranking->order);
  }
  for (size_t i = 0; found && i < columns; i++)
    ranking->names[i] = varied_parameter(page->problem, ranking->order[i])->name;
  return found;
}

void ranking_free(Ranking *ranking) {
  release(ranking->order);
  release((void *)ranking->names);
}

size_t ranking_leaders(const Ranking *ranking, size_t most) {
  size_t columns = ranking->page->design->columns;
  return columns < most ? columns : most;
}

Label ranking_series(const Ranking *ranking) {
  return page_series(ranking->page, ranking->output, ranking->time);
}

Label ranking_omission(const Ranking *ranking, size_t shown) {
  size_t columns = ranking->page->design->columns;
  return shown < columns ? label(" The %zu leading parameters of %zu.", shown, columns)
                         : (Label){""};
}

Estimate ranking_estimate(const Ranking *ranking, const SensitivityTable *table, size_t time,
                          size_t place) {
  return indices_at(ranking->page->analysis, table, time, ranking->output)[ranking->order[place]];
}

Extent extent_with_estimate(Extent extent, Estimate estimate) {
  return extent_with(extent, (double[]){estimate.value, estimate.low, estimate.high}, 3);
}

Scale ranking_scale(const Ranking *ranking, const SensitivityTable *table, Extent extent) {
  const char *unit = ranking->page->analysis->outputs[ranking->output].unit;
  return scale_of(table->kind->axis, table->kind->unit == INDEX_AS_OUTPUT ? unit : "", extent,
                  SCALE_WITH_ZERO);
}
