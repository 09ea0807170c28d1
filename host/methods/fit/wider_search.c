#include "methods/fit/wider_search.h"

#include "base/limits.h"

#include <math.h>

enum { STARTS_PER_UNKNOWN = 256, MOST_STARTS = 1024, POINTS_PER_START = 8 };

/* The ranges are halved so many times, along each axis in turn. */
static size_t cell_of(const double *position, size_t n, size_t cuts) {
  size_t cell = 0;
  for (size_t cut = 0; cut < cuts; cut++)
    cell = 2 * cell + (size_t)ldexp(position[cut % n], (int)(cut / n) + 1) % 2;
  return cell;
}

bool search_wider(Objective *objective, size_t searched, WiderSearch *wider, Arena *arena,
                  Error *error) {
  *wider = (WiderSearch){0};
  if (objective->plan->own_samples || objective->plan->own_starts) return true;
  double allowed = fmax(limit_value(LIMIT_FIT_POINTS) - (double)searched, 0);
  size_t n = objective->unknown_count;
  size_t room = (size_t)fmin((double)objective_room(objective), allowed);
  /* Half of the room is left for the planned descents, and for trials. */
  double most = fmin((double)room / fmax(2 * (1 + 2 * (double)n), POINTS_PER_START),
                     fmin(STARTS_PER_UNKNOWN * (double)n, MOST_STARTS));
  if (most < 1) return true;
  double *positions = objective_spread(objective, searched, room, arena);
  double *sums = arena_allocate(arena, room, sizeof *sums);
  if (!objective_sums(objective, positions, room, sums, error)) return false;

  size_t cuts = (size_t)ilogb(most), cells = (size_t)1 << cuts;
  Descent *best = arena_allocate(arena, cells, sizeof *best);
  for (size_t i = 0; i < room; i++) {
    Descent *start = &best[cell_of(positions + i * n, n, cuts)];
    if (sums[i] < (start->position ? start->sum : INFINITY))
      *start = (Descent){positions + i * n, objective->targets, sums[i], .is_extra = true};
  }
  *wider = (WiderSearch){.searched = room, .starts = best};
  for (size_t cell = 0; cell < cells; cell++)
    if (best[cell].position) best[wider->start_count++] = best[cell];
  return true;
}
