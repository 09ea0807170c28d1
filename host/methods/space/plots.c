/* The chance of meeting a specification, in slices through the safest setting. */
#include "methods/space/space.h"
#include "report/sections/lattice.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_CELLS = 60, MOST_AXES = 4, MOST_REQUIREMENTS = 6 };

static const double SAFE_CHANCE = 0.95;

static Label describe(const Page *page, const Requirement *requirement) {
  const Output *output = &page->problem->outputs[requirement->output];
  Label low = label_quantity(requirement->low, output->unit);
  Label high = label_quantity(requirement->high, output->unit);
  Label subject = requirement->first_time == requirement->last_time
                      ? page_series(page, requirement->output, requirement->last_time)
                      : label("%s", output->name);
  if (!isfinite(requirement->low)) return label("%s ≤ %s", subject.text, high.text);
  if (!isfinite(requirement->high)) return label("%s ≥ %s", subject.text, low.text);
  return label("%s from %s to %s", subject.text, low.text, high.text);
}

/* Of one requirement, or of all together if there is no such requirement. */
static double *chances(Page *page, const uint64_t *settings, size_t count, size_t requirement) {
  const DesignSpace *space = space_of(page->analysis);
  size_t requirements = space->requirement_count;
  double *values = page_numbers(page, count);
  for (size_t i = 0; i < count; i++)
    values[i] = requirement < requirements
                    ? space->chance_each[settings[i] * requirements + requirement]
                    : space->chance[settings[i]].value;
  return values;
}

static Scale chance_scale(unsigned flags) { return scale_of("chance", "", (Extent){0, 1}, flags); }

static void plot_line(Page *page, const Lattice *lattice, const LatticeAxis *axis) {
  const DesignSpace *space = space_of(page->analysis);
  Cut cut = cut_of(axis, MOST_LEVELS), none = cut_of(NULL, 1);
  const uint64_t *settings = lattice_slice(page, lattice, &none, &cut);
  double *low = page_numbers(page, cut.count), *high = page_numbers(page, cut.count);
  for (size_t i = 0; i < cut.count; i++) {
    low[i] = space->chance[settings[i]].low;
    high[i] = space->chance[settings[i]].high;
  }
  size_t parts = space->requirement_count;
  parts = parts < 2 ? 0 : parts < MOST_REQUIREMENTS ? parts : MOST_REQUIREMENTS;
  Figure figure = {.title =
                       label("Chance of meeting the specification, by %s", axis->parameter->name),
                   .x = cut_scale(&cut),
                   .y = chance_scale(0)};
  figure_key(&figure, MARK_LINE, BLUE, label("whole specification"));
  figure_key(&figure, MARK_DOT, ORANGE, label("safest setting"));
  for (size_t i = 0; i < parts; i++)
    figure_key(&figure, MARK_DASHES, colour_distinct(2 + i),
               describe(page, &space->requirements[i]));
  figure_frame(&figure);
  mark_band(&figure, cut.values, low, high, cut.count, BLUE);
  mark_line(&figure, cut.values, chances(page, settings, cut.count, SIZE_MAX), cut.count, BLUE,
            LINE_DOTS);
  for (size_t i = 0; i < parts; i++)
    mark_line(&figure, cut.values, chances(page, settings, cut.count, i), cut.count,
              colour_distinct(2 + i), LINE_DASHED);
  mark_target(&figure, axis->range->levels[axis->held], space->chance[space->safest].value);
  page_figure(page, &figure, label("chance-%s", axis->parameter->name),
              "The band spans the 95%% interval.%s", lattice_held(page, lattice, &none, &cut));
}

static void plot_map(Page *page, const Lattice *lattice, size_t across, size_t up,
                     size_t requirement) {
  Cut columns = cut_of(&lattice->axes[across], MOST_CELLS);
  Cut rows = cut_of(&lattice->axes[up], MOST_CELLS);
  Map map = {chances(page, lattice_slice(page, lattice, &rows, &columns),
                     rows.count * columns.count, requirement),
             rows.count, columns.count, rows.edges, columns.edges};
  const DesignSpace *space = space_of(page->analysis);
  bool whole = requirement >= space->requirement_count;
  Scale shades = chance_scale(SCALE_TIGHT);
  Figure figure = {.title = whole ? label("Chance of meeting the specification")
                                  : label("Chance of %s",
                                          describe(page, &space->requirements[requirement]).text),
                   .x = cut_cells(&columns),
                   .y = cut_cells(&rows),
                   .shades = &shades};
  figure_key(&figure, MARK_LINE, INK, label("%.0f%% chance", 100 * SAFE_CHANCE));
  figure_key(&figure, MARK_DOT, ORANGE, label("safest setting"));
  figure_frame(&figure);
  mark_map(&figure, &map);
  mark_map_outline(&figure, &map, SAFE_CHANCE);
  mark_target(&figure, cut_held_place(&columns), cut_held_place(&rows));
  Label name =
      whole ? label("design-space-%s-%s", columns.axis->parameter->name, rows.axis->parameter->name)
            : label("requirement-%zu", requirement + 1);
  page_figure(page, &figure, name, "From %s samples at each setting.%s",
              label_count(page->design->samples).text,
              lattice_held(page, lattice, &rows, &columns));
}

void space_report(Page *page) {
  const DesignSpace *space = space_of(page->analysis);
  page_section(page, "The design space");
  size_t requirements = space->requirement_count;
  Text words = {0};
  for (size_t i = 0; i < requirements; i++)
    text_printf(&words, "%s%s%s",
                i ? "; " : "The specification: ", describe(page, &space->requirements[i]).text,
                i + 1 == requirements ? "." : "");
  page_paragraph(page, text_string(&words));
  text_free(&words);

  Lattice lattice = lattice_of(page);
  for (LatticeAxis *axis = lattice.axes; axis < lattice.axes + lattice.count; axis++)
    axis->held = space->safest / axis->stride % axis->range->level_count;
  size_t axes = lattice.count < MOST_AXES ? lattice.count : MOST_AXES;
  for (size_t up = 1; up < axes; up++)
    for (size_t across = 0; across < up; across++) plot_map(page, &lattice, across, up, SIZE_MAX);
  for (size_t i = 0; axes > 1 && requirements > 1 && i < requirements && i < MOST_REQUIREMENTS; i++)
    plot_map(page, &lattice, 0, 1, i);
  for (size_t i = 0; i < axes; i++) plot_line(page, &lattice, &lattice.axes[i]);
  release(lattice.axes);
}
