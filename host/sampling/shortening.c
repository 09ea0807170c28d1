#include "sampling/shortening.h"

#include <math.h>
#include <string.h>

enum { FEWEST_SAMPLES = 4, FEWEST_LEVELS = 2 };

/* Evenly spread from the first to the last, since a list often rises in cost. */
static const double *spread_rows(const double *rows, size_t count, size_t width, size_t kept,
                                 Arena *arena) {
  double *chosen = arena_allocate(arena, kept * width, sizeof *chosen);
  for (size_t i = 0; i < kept; i++)
    memcpy(chosen + i * width, rows + i * (count - 1) / (kept - 1) * width, width * sizeof *rows);
  return chosen;
}

static void take_fewer_samples(Design *design, double most, Arena *arena) {
  double kept = fmax(floor(most / (double)design_group_size(design)), FEWEST_SAMPLES);
  if (kept >= (double)design->samples) return;
  if (design->rows)
    design->rows = spread_rows(design->rows, design->samples, design->columns, (size_t)kept, arena);
  design->samples = (uint64_t)kept;
}

static void take_fewer_levels(Design *design, double most, Arena *arena) {
  const Range *whole = design->ranges;
  Range *ranges = arena_allocate(arena, design->columns, sizeof *ranges);
  memcpy(ranges, whole, design->columns * sizeof *ranges);
  design->ranges = ranges;
  while (design_size(design) > most) {
    Range *longest = ranges;
    for (Range *range = ranges; range < ranges + design->columns; range++)
      if (range->level_count > longest->level_count) longest = range;
    if (longest->level_count <= FEWEST_LEVELS) break;
    longest->level_count -= 1 + longest->level_count / 8;
  }
  for (size_t i = 0; i < design->columns; i++)
    if (ranges[i].level_count < whole[i].level_count)
      ranges[i].levels =
          spread_rows(whole[i].levels, whole[i].level_count, 1, ranges[i].level_count, arena);
}

void design_shorten(Design *design, double most, Arena *arena) {
  take_fewer_samples(design, most, arena);
  if (design->type->has_axes && design->columns) take_fewer_levels(design, most, arena);
}
