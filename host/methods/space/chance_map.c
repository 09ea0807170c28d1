/* A design space on the terminal. */
#include "analysis/phrases.h"
#include "base/columns.h"
#include "base/units.h"
#include "methods/space/space.h"

#include <math.h>

enum { MOST_ROWS = 21, MOST_COLUMNS = 9 };

typedef struct {
  const Parameter *parameter; /* NULL for a side that has no axis */
  const double *levels;
  size_t count, stride; /* the stride is in settings */
  size_t safest, step;  /* every step-th level is shown, the safest among them */
} Side;

static void find_sides(Text *out, const Analysis *analysis, Side sides[2]) {
  size_t stride = (size_t)space_of(analysis)->setting_count, found = 0;
  sides[0] = sides[1] = (Side){.count = 1, .step = 1};
  text_printf(out, "Chance of meeting the specification, in %% (* is the safest)");
  for (size_t column = 0; column < analysis->design->columns; column++) {
    const Range *range = &analysis->design->ranges[column];
    if (!range->levels || range->level_count == 1) continue;
    const Parameter *parameter = varied_parameter(analysis->problem, column);
    size_t count = range->level_count, most = found ? MOST_COLUMNS : MOST_ROWS;
    stride /= count;
    size_t safest = (size_t)space_of(analysis)->safest / stride % count;
    if (found < 2)
      sides[found++] =
          (Side){parameter, range->levels, count, stride, safest, (count + most - 1) / most};
    else
      text_printf(out, ", at %s = %s", parameter->name,
                  quantity(range->levels[safest], parameter->unit).text);
  }
  text_append(out, "\n");
}

static void add_level(Columns *table, const Side *side, size_t level) {
  columns_add(table, "%s",
              side->parameter ? quantity(side->levels[level], side->parameter->unit).text : "");
}

void chance_map_print(Text *out, const Analysis *analysis) {
  Side sides[2];
  find_sides(out, analysis, sides);
  const Side *down = &sides[0], *across = &sides[1];
  size_t safest = (size_t)space_of(analysis)->safest, first = across->safest % across->step;
  size_t corner = safest - down->safest * down->stride - across->safest * across->stride;

  Columns table = {.width = 1 + (across->count - first + across->step - 1) / across->step};
  columns_add(&table, "%s%s%s", down->parameter ? down->parameter->name : "",
              across->parameter ? " \\ " : "", across->parameter ? across->parameter->name : "");
  for (size_t x = first; x < across->count; x += across->step) add_level(&table, across, x);
  for (size_t y = down->safest % down->step; y < down->count; y += down->step) {
    add_level(&table, down, y);
    for (size_t x = first; x < across->count; x += across->step) {
      size_t setting = corner + y * down->stride + x * across->stride;
      /* Rounded down, so that 100 means that no sample missed. */
      columns_add(&table, "%3.0f%s", floor(100 * space_of(analysis)->chance[setting].value + 1e-9),
                  setting == safest ? "*" : "");
    }
  }
  columns_print(&table, out);
}
