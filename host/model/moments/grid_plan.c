#include "model/moments/grid_plan.h"

#include "base/limits.h"
#include "model/grid/size_grid.h"
#include "model/lowering/process.h"

#include <math.h>

enum { FEWEST_IN_PIECE = 4, FEWEST_CLASSES = 8 };
/* Half the width of a single size's own class: narrow, but not too narrow for single precision. */
static const double SINGLE_WIDTH = 1e-5;
/* Where particles cross marks, a class narrower than this many steps would shorten the time step.
 */
static const double NARROWEST_CLASS = 0.7;

/* An edge that the classes must fit between, at its place in ln(size + offset). */
typedef struct {
  double place;
  MarkKind next; /* how to fill the stretch to the next one */
} FixedEdge;

typedef struct {
  const GridPlan *plan;
  bool in_pieces;
  FixedEdge fixed[2 * MOST_MARKS + 1];
  size_t fixed_count;
  double *edges; /* places */
  size_t edge_count;
  size_t breaks[2 * MOST_MARKS + 1], break_count;
} GridDraft;

bool process_keeps_pieces(const Process *process) {
  for (size_t i = 0; i < process->compartment_count; i++) {
    const Compartment *vessel = &process->compartments[i];
    if (vessel->kernel.body || vessel->growth.body || vessel->dispersion.body) return false;
  }
  return true;
}

static void fix_edges(GridDraft *draft) {
  const GridPlan *plan = draft->plan;
  if (plan->offset > 0)
    draft->fixed[draft->fixed_count++] = (FixedEdge){log(plan->offset), MARK_EDGE};
  double least_gap = draft->in_pieces ? SINGLE_WIDTH / 2 : NARROWEST_CLASS * plan->step;
  for (const GridMark *mark = plan->marks; mark < plan->marks + plan->mark_count; mark++) {
    double place = log(mark->size + plan->offset), half = 0;
    if (mark->kind == MARK_SINGLE) half = draft->in_pieces ? SINGLE_WIDTH : plan->step / 2;
    /* In pieces, a single size on a jump takes its place. */
    size_t before = draft->fixed_count;
    while (half && draft->in_pieces && before &&
           place - half < draft->fixed[before - 1].place + least_gap)
      before--;
    if (before && place - half < draft->fixed[before - 1].place + least_gap) continue;
    draft->fixed_count = before;
    draft->fixed[draft->fixed_count++] = (FixedEdge){place - half, mark->kind};
    if (half) draft->fixed[draft->fixed_count++] = (FixedEdge){place + half, MARK_EDGE};
  }
  if (!draft->fixed_count) draft->fixed[draft->fixed_count++] = (FixedEdge){0, MARK_EDGE};
}

/* Within a class that a jump crosses the scheme is of first order, so a zone's step goes as the
 * square of the others'. */
static double classes_between(const GridDraft *draft, FixedEdge from, double to) {
  double step = draft->plan->step, length = to - from.place;
  if (from.next == MARK_SINGLE) return 1;
  if (!draft->in_pieces) return fmax(round(length / step), 1);
  return fmax(ceil(length / (from.next == MARK_ZONE ? step * step : step)), FEWEST_IN_PIECE);
}

/* Of the edges `from` + i `step` for i from `first` to `last`, those that the plan's range needs.
 * So a plan with another range has the same classes wherever both have any. */
static bool add_edges(GridDraft *draft, double from, double step, double first, double last,
                      Error *error) {
  const GridPlan *plan = draft->plan;
  first = fmax(first, floor((log(plan->low + plan->offset) - from) / step + 1e-9));
  last = fmin(last, ceil((log(plan->high + plan->offset) - from) / step - 1e-9));
  if (!limit_check(LIMIT_CLASSES, (double)draft->edge_count + last - first, error)) return false;
  for (long i = (long)first; (double)i <= last; i++)
    APPEND(draft->edges, draft->edge_count, from + (double)i * step);
  return true;
}

static bool lay_edges(GridDraft *draft, Error *error) {
  double step = draft->plan->step;
  if (draft->plan->offset == 0 && !add_edges(draft, draft->fixed[0].place, step, -1e9, -1, error))
    return false;
  for (size_t i = 0; i < draft->fixed_count; i++) {
    FixedEdge from = draft->fixed[i];
    if (draft->in_pieces && draft->plan->mark_count && draft->edge_count)
      draft->breaks[draft->break_count++] = draft->edge_count;
    bool is_last = i + 1 == draft->fixed_count;
    double count = is_last ? 1e9 : classes_between(draft, from, draft->fixed[i + 1].place);
    double width = is_last ? step : (draft->fixed[i + 1].place - from.place) / count;
    if (!add_edges(draft, from.place, width, 0, count - 1, error)) return false;
  }
  while (draft->edge_count <= FEWEST_CLASSES)
    APPEND(draft->edges, draft->edge_count, draft->edges[draft->edge_count - 1] + step);
  return true;
}

static bool lay_grid(Grid *grid, size_t index, const void *data, Arena *arena, Error *error) {
  (void)index;
  GridDraft draft = *(const GridDraft *)data;
  if (grid->kind != &SIZE_GRID || grid->exact)
    return fail_input(error, "only a grid of continuous sizes can be laid out anew");
  fix_edges(&draft);
  bool ok = lay_edges(&draft, error);
  double *edges = arena_adopt(arena, draft.edges), offset = draft.plan->offset;
  if (!ok) return false;
  size_t count = draft.edge_count - 1;
  double *pivots = arena_allocate(arena, count, sizeof *pivots);
  for (size_t i = 0; i < count; i++) pivots[i] = exp((edges[i] + edges[i + 1]) / 2) - offset;
  for (size_t i = 0; i <= count; i++)
    edges[i] = offset > 0 ? offset * expm1(edges[i] - log(offset)) : exp(edges[i]);
  size_grid_fill(grid, pivots, edges, count, arena);
  grid->high_order = grid->derived = grid->by_edges = true;
  grid->spacing = SPACING_LOGARITHM;
  grid->offset = offset;
  while (draft.break_count && draft.breaks[draft.break_count - 1] >= count) draft.break_count--;
  grid->breaks = arena_adopt(arena, duplicate(draft.breaks, draft.break_count, sizeof(size_t)));
  grid->break_count = draft.break_count;
  return true;
}

Process *process_on_plan(const Process *process, const GridPlan *plan, Error *error) {
  GridPlan inside = *plan;
  inside.mark_count = 0;
  for (size_t i = 0; i < plan->mark_count; i++)
    if (plan->marks[i].size > plan->low && plan->marks[i].size < plan->high)
      inside.marks[inside.mark_count++] = plan->marks[i];
  GridDraft draft = {.plan = &inside, .in_pieces = process_keeps_pieces(process)};
  return process_regridded(process, lay_grid, &draft, error);
}
