#include "model/mechanisms/tensor_motion.h"

#include "model/lowering/binding.h"
#include "model/lowering/rules.h"
#include "model/mechanisms/tensor.h"

struct Neighbours {
  const int32_t *source; /* [class]: from where particles arrive, or -1 */
  Expr per_gap, growth;  /* [class]: to the next pivot, and the ratio of the volume there */
  Transfer transfer;     /* with neither gain nor loss */
};

static Neighbours *find_neighbours(Lowering *lowering, const BoundGrid *bound, size_t axis,
                                   bool rising) {
  const Grid *grid = bound->grid;
  Graph *graph = lowering->graph;
  size_t n = grid->count, stride = axis_stride(grid, axis), count = 0;
  int32_t *source = new_indices(lowering, 3 * n), *row = source + n, *column = row + n;
  double *per_gap = new_table(lowering, 3 * n), *growth = per_gap + n, *entries = growth + n;
  for (size_t place = 0; place < n; place++) {
    size_t i = rising ? n - 1 - place : place, cell = cell_of(grid, i);
    size_t behind = rising ? cell - stride : cell + stride;
    /* Across the end of the axis nothing comes, and reading there keeps this a plain shift. */
    source[i] = behind < cell_count(grid) ? class_of(grid, behind) : -1;
    if (pivot_index(grid, i, axis) == (rising ? grid->axes[axis].count - 1 : 0)) continue;
    int32_t next = class_of(grid, rising ? cell + stride : cell - stride);
    if (next < 0) continue;
    double gap = component_of(grid, (size_t)next, axis) - component_of(grid, i, axis);
    per_gap[i] = 1 / gap;
    growth[i] = entries[count] = grid->volumes[next] / grid->volumes[i];
    row[count] = rising ? (int32_t)n - 1 - next : next;
    column[count++] = (int32_t)place;
  }
  Pattern *pattern = arena_allocate(&graph->arena, 1, sizeof *pattern);
  *pattern = (Pattern){n, n, count, row, column};
  Neighbours *found = arena_allocate(&graph->arena, 1, sizeof *found);
  *found = (Neighbours){source,
                        expr_table(graph, per_gap, n),
                        expr_table(graph, growth, n),
                        {pattern, count ? expr_table(graph, entries, count) : NO_EXPR, 0, 0}};
  return found;
}

static bool is_zero_at_nominal(const Lowering *lowering, Expr shares) {
  Graph *graph = lowering->graph;
  return expr_level(graph, shares) <= LEVEL_INSTANCE &&
         nominal_value(lowering, expr_unary(graph, OP_SUM, shares)) == 0;
}

static void add_direction(Lowering *lowering, const BoundGrid *bound, Motion *motion, Expr speed,
                          Expr y, size_t axis, bool rising) {
  Graph *graph = lowering->graph;
  size_t n = bound->grid->count;
  Neighbours **known = &tensor_tables(bound)->neighbours[axis][rising];
  if (!*known) *known = find_neighbours(lowering, bound, axis, rising);
  const Neighbours *next = *known;
  /* With the zero second, a speed that is not a number stays so. */
  Expr leaving =
      expr_binary(graph, OP_MAX, expr_multiply(graph, speed, next->per_gap), expr_number(graph, 0));
  bool idle = is_zero_at_nominal(lowering, leaving);
  if (!next->transfer.entries || (idle && expr_level(graph, leaving) <= LEVEL_FIXED)) return;
  Expr gain = expr_multiply(graph, leaving, next->growth);
  Expr arriving = expr_level(graph, gain) == LEVEL_DYNAMIC
                      ? expr_gather(graph, expr_multiply(graph, gain, y), next->source, n)
                      : expr_multiply(graph, expr_gather(graph, gain, next->source, n),
                                      expr_gather(graph, y, next->source, n));
  motion->arriving = expr_add(graph, motion->arriving, arriving);
  motion->loss = expr_add(graph, motion->loss, leaving);
  /* What moves one way at the nominal values seldom turns round, so a solve is saved. */
  if (idle && !is_zero_at_nominal(lowering, expr_unary(graph, OP_ABS, speed))) {
    Expr net = expr_subtract(graph, arriving, expr_multiply(graph, leaving, y));
    motion->unlikely = expr_add(graph, motion->unlikely, net);
    return;
  }
  Transfer step = next->transfer, *sum = rising ? &motion->rising : &motion->sinking;
  step.gain = step.loss = rising ? expr_reversed(graph, leaving) : leaving;
  *sum = transfer_sum(graph, *sum, step);
}

Motion motion_of(Scope *scope, size_t compartment) {
  Lowering *lowering = scope->lowering;
  const BoundGrid *bound = grid_of(lowering, compartment);
  Graph *graph = lowering->graph;
  Expr y = scope->populations[compartment];
  Motion motion = {0};
  for (size_t axis = 0; axis < MAX_AXES; axis++) {
    Law law = compartment_of(scope, compartment)->motion[axis];
    Expr speed = bind_at_pivots(scope, compartment, law);
    if (!speed) continue;
    add_rule(lowering, (Rule){.values = expr_unary(graph, OP_ABS, speed),
                              .label = law.label,
                              .grid = bound->grid,
                              .nominal_only = true});
    add_direction(lowering, bound, &motion, speed, y, axis, false);
    add_direction(lowering, bound, &motion, speed, y, axis, true);
    Expr pressing = expr_binary(graph, OP_LESS, expr_number(graph, 0), speed);
    Expr stuck =
        expr_dot(graph, expr_multiply(graph, pressing, upper_face(lowering, bound, axis)), y);
    watch_top(lowering, expr_divide(graph, stuck, expr_unary(graph, OP_SUM, y)));
  }
  return motion;
}
