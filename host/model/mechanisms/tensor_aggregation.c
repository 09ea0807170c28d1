#include "model/mechanisms/tensor_aggregation.h"

#include "model/mechanisms/collision_kernel.h"
#include "model/mechanisms/tensor.h"

/* A sum this close to a pivot is that pivot. */
static const double ROUNDING = 1e-12;

struct PairList {
  Partners partners;
  Matrix changes; /* [class][pair]: the volume gained in one collision */
};

/* Along one axis, a product lies `share` of the way from pivot `below` to the next. */
typedef struct {
  size_t below;
  double share;
} PivotBracket;

static bool find_bracket(const Axis *axis, double a, double b, PivotBracket *bracket) {
  double larger = a > b ? a : b, smaller = a > b ? b : a;
  size_t below = pivot_below(axis, a + b);
  const double *ends = axis->pivots + below;
  double share = (smaller - (ends[0] - larger)) / (ends[1] - ends[0]);
  /* The little that a large particle gains from a tiny one is no rounding error. */
  if (share < ROUNDING && ends[0] != larger) share = 0;
  bool fits = share <= 1 + ROUNDING && (smaller == 0 || larger < ends[1]);
  *bracket = (PivotBracket){below, share > 1 - ROUNDING ? 1 : share};
  return fits;
}

static void add_collision(const Grid *grid, MatrixDraft *draft, size_t pair,
                          const size_t partners[2], const PivotBracket *brackets) {
  const double *v = grid->volumes;
  bool like = partners[0] == partners[1];
  double often = like ? 0.5 : 1, lost[2] = {1, !like};
  for (unsigned corner = 0; corner < 1U << grid->axis_count; corner++) {
    double share = often;
    size_t cell = 0;
    for (size_t a = 0; a < grid->axis_count; a++) {
      size_t upper = corner >> a & 1;
      share *= upper ? brackets[a].share : 1 - brackets[a].share;
      cell += (brackets[a].below + upper) * axis_stride(grid, a);
    }
    if (class_of(grid, cell) < 0) continue;
    size_t class = (size_t)class_of(grid, cell);
    if (class == partners[0] || class == partners[1])
      lost[class != partners[0]] -= share;
    else
      matrix_add(draft, class, pair, 0, share * v[class]);
  }
  for (size_t k = 0; k < 2; k++) matrix_add(draft, partners[k], pair, 0, -lost[k] * v[partners[k]]);
}

static PairList *list_pairs(Lowering *lowering, const BoundGrid *bound) {
  const Grid *grid = bound->grid;
  Graph *graph = lowering->graph;
  MatrixDraft changes = {0}, pairs = {0};
  for (size_t i = 0;
       i < grid->count && lowering_allows_pairs(lowering, bound, (double)changes.count); i++)
    for (size_t j = 0; j <= i; j++) {
      PivotBracket brackets[MAX_AXES];
      bool fits = true;
      for (size_t a = 0; fits && a < grid->axis_count; a++)
        fits = find_bracket(&grid->axes[a], component_of(grid, i, a), component_of(grid, j, a),
                            &brackets[a]);
      if (!fits) continue;
      add_collision(grid, &changes, pairs.count, (size_t[]){i, j}, brackets);
      matrix_add(&pairs, i, j, 0, 1);
    }
  const Pattern *listed = matrix_finish(graph, &pairs, grid->count, grid->count).pattern;
  PairList *list = arena_allocate(&graph->arena, 1, sizeof *list);
  *list = (PairList){partners_of(lowering, bound, listed->row, listed->column, listed->count),
                     matrix_finish(graph, &changes, grid->count, listed->count)};
  return list;
}

Expr aggregation_by_pairs(Scope *scope, size_t compartment) {
  Lowering *lowering = scope->lowering;
  const BoundGrid *bound = grid_of(lowering, compartment);
  Graph *graph = lowering->graph;
  if (!tensor_tables(bound)->pairs) tensor_tables(bound)->pairs = list_pairs(lowering, bound);
  const PairList *list = tensor_tables(bound)->pairs;
  const Partners *pairs = &list->partners;
  if (!pairs->count || lowering->failed) return NO_EXPR;
  Factorisation terms = bind_kernel(scope, compartment, pairs);
  Expr numbers = expr_multiply(graph, scope->populations[compartment], bound->per_volume);
  Expr collisions = NO_EXPR;
  for (size_t i = 0; i < terms.count; i++) {
    Expr first = expr_gather(graph, expr_multiply(graph, terms.items[i].scalar, numbers),
                             pairs->first, pairs->count);
    collisions = expr_add(graph, collisions, expr_multiply(graph, terms.items[i].vector, first));
  }
  collisions =
      expr_multiply(graph, collisions, expr_gather(graph, numbers, pairs->second, pairs->count));
  return matrix_times(graph, list->changes, NO_EXPR, collisions);
}
