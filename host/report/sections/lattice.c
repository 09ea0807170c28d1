#include "report/sections/lattice.h"

#include <math.h>
#include <stdlib.h>

static size_t nearest_level(const Range *range, double value) {
  size_t nearest = 0;
  for (size_t level = 1; level < range->level_count; level++)
    if (fabs(range->levels[level] - value) < fabs(range->levels[nearest] - value)) nearest = level;
  return nearest;
}

Lattice lattice_of(const Page *page) {
  const Design *design = page->design;
  Lattice lattice = {allocate(design->columns, sizeof *lattice.axes), 0};
  for (size_t column = 0; column < design->columns; column++) {
    const Range *range = &design->ranges[column];
    const Parameter *parameter = varied_parameter(page->problem, column);
    if (range->level_count < 2) continue;
    for (size_t earlier = 0; earlier < lattice.count; earlier++)
      lattice.axes[earlier].stride *= range->level_count;
    lattice.axes[lattice.count++] =
        (LatticeAxis){parameter, range, 1, nearest_level(range, parameter->nominal)};
  }
  return lattice;
}

/* The levels by rising value, without repeats; returns their count. */
static size_t sort_levels(const Range *range, size_t *order) {
  order_by_falling(range->levels, range->level_count, order);
  size_t count = 0;
  for (size_t i = 0; i < range->level_count; i++)
    if (!count || range->levels[order[i]] != range->levels[order[count - 1]])
      order[count++] = order[i];
  for (size_t i = 0; i < count / 2; i++) {
    size_t swapped = order[i];
    order[i] = order[count - 1 - i];
    order[count - 1 - i] = swapped;
  }
  return count;
}

Cut cut_of(const LatticeAxis *axis, size_t most) {
  Cut cut = {.axis = axis, .count = 1};
  if (!axis) return cut;
  const double *levels = axis->range->levels;
  size_t *order = allocate(axis->range->level_count, sizeof *order);
  cut.count = spread_evenly(sort_levels(axis->range, order), most, cut.levels);
  for (size_t i = 0; i < cut.count; i++) {
    cut.levels[i] = order[cut.levels[i]];
    cut.values[i] = levels[cut.levels[i]];
  }
  release(order);
  return cut;
}

Scale cut_scale(const Cut *cut) {
  const Parameter *parameter = cut->axis->parameter;
  return scale_along(parameter->name, parameter->unit, cut->values, cut->count);
}

Scale cut_cells(Cut *cut) {
  const Parameter *parameter = cut->axis->parameter;
  return scale_of_cells(parameter->name, parameter->unit, cut->values, cut->count, cut->edges);
}

double cut_held_place(const Cut *cut) {
  Range shown = {.levels = cut->values, .level_count = cut->count};
  size_t cell = nearest_level(&shown, cut->axis->range->levels[cut->axis->held]);
  return (cut->edges[cell] + cut->edges[cell + 1]) / 2;
}

static uint64_t offset_of(const Cut *cut, size_t place) {
  return cut->axis ? cut->levels[place] * cut->axis->stride : 0;
}

uint64_t *lattice_slice(Page *page, const Lattice *lattice, const Cut *rows, const Cut *columns) {
  uint64_t origin = 0;
  for (const LatticeAxis *axis = lattice->axes; axis < lattice->axes + lattice->count; axis++)
    if (axis != rows->axis && axis != columns->axis) origin += axis->held * axis->stride;
  uint64_t *numbers = arena_allocate(&page->scratch, rows->count * columns->count, sizeof *numbers);
  for (size_t cell = 0; cell < rows->count * columns->count; cell++)
    numbers[cell] =
        origin + offset_of(rows, cell / columns->count) + offset_of(columns, cell % columns->count);
  return numbers;
}

static Label thinning(const Cut *cut) {
  if (!cut->axis || cut->count < 8 || cut->count == cut->axis->range->level_count)
    return (Label){""};
  return label(" Shows %zu of the %s values of %s.", cut->count,
               label_count(cut->axis->range->level_count).text, cut->axis->parameter->name);
}

const char *lattice_held(Page *page, const Lattice *lattice, const Cut *rows, const Cut *columns) {
  Text words = {0};
  for (const LatticeAxis *axis = lattice->axes; axis < lattice->axes + lattice->count; axis++)
    if (axis != rows->axis && axis != columns->axis)
      text_printf(&words, "%s%s = %s", words.length ? ", " : " With ", axis->parameter->name,
                  label_quantity(axis->range->levels[axis->held], axis->parameter->unit).text);
  text_printf(&words, "%s%s%s", words.length ? "." : "", thinning(columns).text,
              thinning(rows).text);
  return arena_adopt(&page->scratch, words.data);
}
