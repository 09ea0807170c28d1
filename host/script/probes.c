#include "script/probes.h"

#include <string.h>

enum { MOST_INSTANCES = 64, MOST_LEVELS = 256 };

static uint64_t spread_out(uint64_t position, uint64_t taken, uint64_t count) {
  return taken < 2 ? 0 : position * (count - 1) / (taken - 1);
}

/* A range gives its two ends, an axis its levels. */
static size_t values_probed(const Design *design, size_t column) {
  const Range *range = &design->ranges[column];
  size_t most = 2 + MOST_LEVELS / design->columns;
  if (!range->levels) return 2;
  return range->level_count < most ? range->level_count : most;
}

Probes probes_for(const Design *design, Arena *arena) {
  size_t columns = design->columns;
  uint64_t instances = design_instances(design);
  size_t taken = instances < MOST_INSTANCES ? (size_t)instances : MOST_INSTANCES, count = taken;
  for (size_t column = 0; column < columns; column++) count += values_probed(design, column);

  double *values = arena_allocate(arena, count * columns, sizeof *values), *row = values;
  for (size_t i = 0; i < taken; i++, row += columns)
    design_values(design, spread_out(i, taken, instances), 1, row);
  for (size_t column = 0; column < columns; column++) {
    const Range *range = &design->ranges[column];
    for (size_t i = 0, probed = values_probed(design, column); i < probed; i++, row += columns) {
      memcpy(row, values, columns * sizeof *row);
      row[column] = range->levels ? range->levels[spread_out(i, probed, range->level_count)]
                                  : range_between_ends(range, (double)i);
    }
  }
  return (Probes){values, count};
}
