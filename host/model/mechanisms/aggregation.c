/* A collision is booked as two events: the smaller partner vanishes, and the larger one moves up
 * with some probability. So a large particle that swallows a tiny one is not removed and put back,
 * which would cancel badly, and nearly all the work is one dense pass over the pairs (OP_PAIRS):
 * its lower triangle moves particles up one class, its whole rows are the losses. Moves of two or
 * more classes need partners of similar size, and form a small sparse matrix. High-order sharing
 * adds four more triangles to it: moves of two and three classes up, and of one and two down. */
#include "model/mechanisms/aggregation.h"

#include "model/grid/sharing.h"
#include "model/mechanisms/collision_kernel.h"
#include "model/mechanisms/size_tables.h"

#include <math.h>

/* A sum of volumes this close to a pivot is that pivot. */
static const double ROUNDING = 1e-12;
enum { FARTHEST_SHIFT = 16 };

/* Sums over the smaller partners, one for each larger partner and class that it reaches. */
typedef struct {
  MatrixDraft sums_draft, spread_draft;
  Matrix sums, spread; /* `spread` turns the sums into changes of classes */
  int32_t *larger, *distance;
  size_t count;
  int32_t *row_of_target, *owner_of_target;
} Reach;

struct Collisions {
  int32_t *larger, *smaller; /* the pairs whose product stays on the grid */
  size_t count;
  Partners partners;
  int32_t *dense_pair; /* into the pairs, or -1 */
  double *dense_weight, *next_ratio;
  Reach far;    /* all moves but those one class up */
  Reach excess; /* cell average: the products' volume beyond their class's pivot */
};

static void reach_add(Reach *reach, const Grid *grid, size_t pair, const Collisions *pairs,
                      size_t target, double weight) {
  size_t i = (size_t)pairs->larger[pair];
  if (weight == 0) return;
  if (reach->owner_of_target[target] != (int32_t)i + 1) {
    reach->owner_of_target[target] = (int32_t)i + 1;
    reach->row_of_target[target] = (int32_t)reach->count;
    bool moves = reach == &pairs->far;
    if (moves) matrix_add(&reach->spread_draft, i, reach->count, 0, -1);
    matrix_add(&reach->spread_draft, target, reach->count, 0,
               moves ? grid->volumes[target] / grid->volumes[i] : 1);
    reach->distance = grow_array(reach->distance, reach->count, sizeof *reach->distance);
    reach->distance[reach->count] = (int32_t)target - (int32_t)i;
    APPEND(reach->larger, reach->count, (int32_t)i);
  }
  matrix_add(&reach->sums_draft, (size_t)reach->row_of_target[target], (size_t)pairs->smaller[pair],
             pair, weight);
}

static void add_move(Collisions *pairs, const Grid *grid, size_t pair, size_t target,
                     double weight) {
  size_t i = (size_t)pairs->larger[pair], j = (size_t)pairs->smaller[pair];
  size_t n = grid->count;
  if (target == i + 1) {
    pairs->dense_weight[i * n + j] += weight;
    if (i == j) pairs->dense_weight[n * n + i] = weight;
  } else if (target != i) {
    reach_add(&pairs->far, grid, pair, pairs, target, weight);
  }
}

/* `below` is the last pivot that the product reaches. */
static void add_pair(Collisions *pairs, const Grid *grid, Scheme scheme, size_t pair,
                     size_t below) {
  size_t i = (size_t)pairs->larger[pair], j = (size_t)pairs->smaller[pair], n = grid->count;
  const double *v = grid->volumes;
  double weight = (i == j ? 0.5 : 1) / v[j];
  pairs->dense_pair[i * n + j] = pairs->dense_pair[j * n + i] = (int32_t)pair;
  if (i == j) pairs->dense_pair[n * n + i] = (int32_t)pair;
  pairs->dense_weight[j * n + i] += i == j ? weight : 1 / v[i];

  double beyond = v[j] - (v[below] - v[i]);
  if (below > i && fabs(beyond) < ROUNDING * v[below]) beyond = 0;
  if (scheme == SCHEME_MOMENTS) {
    ClassRange stencil = stencil_for_rising(grid, below);
    double weights[SHARING_PIVOTS], stretch = log1p(beyond / v[below]) / grid->law.shape_power;
    sharing_weights(grid, stencil, below, grid->diameters[below] * expm1(stretch), weights);
    for (size_t target = stencil.first; target < stencil.end; target++)
      add_move(pairs, grid, pair, target, weight * weights[target - stencil.first]);
    return;
  }
  if (scheme == SCHEME_CELL_AVERAGE) {
    size_t cell =
        below + (beyond > 0 &&
                 v[i] + v[j] > volume_at_diameter(&grid->law, grid->axes[0].edges[below + 1]));
    add_move(pairs, grid, pair, cell, weight);
    reach_add(&pairs->excess, grid, pair, pairs, cell,
              weight * (beyond - (v[cell] - v[below])) / v[i]);
    return;
  }
  double share = beyond == 0 ? 0 : beyond / (v[below + 1] - v[below]);
  add_move(pairs, grid, pair, below, weight * (1 - share));
  if (share != 0) add_move(pairs, grid, pair, below + 1, weight * share);
}

/* Sums that reach equally far have about as many terms, and so are stored with little padding. */
static void order_by_distance(Reach *reach, size_t classes) {
  int32_t *all_starts = allocate(classes + 1 + SHARING_PIVOTS, sizeof *all_starts);
  int32_t *starts = all_starts + SHARING_PIVOTS; /* by distance, which may be negative */
  int32_t *places = allocate(reach->count, sizeof *places);
  int32_t *larger = duplicate(reach->larger, reach->count, sizeof *larger);
  int32_t *distances = duplicate(reach->distance, reach->count, sizeof *distances);
  for (size_t row = 0; row < reach->count; row++) starts[reach->distance[row] + 1]++;
  for (int32_t distance = 1 - SHARING_PIVOTS; distance < (int32_t)classes; distance++)
    starts[distance] += starts[distance - 1];
  for (size_t row = 0; row < reach->count; row++) {
    places[row] = starts[distances[row]]++;
    reach->distance[places[row]] = distances[row];
    reach->larger[places[row]] = larger[row];
  }
  MatrixDraft *sums = &reach->sums_draft, *spread = &reach->spread_draft;
  for (size_t k = 0; k < sums->count; k++) sums->row[k] = places[sums->row[k]];
  for (size_t k = 0; k < spread->count; k++) spread->column[k] = places[spread->column[k]];
  release(distances);
  release(larger);
  release(all_starts);
  release(places);
}

static void reach_finish(Graph *graph, Reach *reach, size_t classes) {
  order_by_distance(reach, classes);
  arena_adopt(&graph->arena, reach->larger);
  arena_adopt(&graph->arena, reach->distance);
  reach->sums = matrix_finish(graph, &reach->sums_draft, reach->count, classes);
  reach->spread = matrix_finish(graph, &reach->spread_draft, classes, reach->count);
}

static Collisions *plan_collisions(Lowering *lowering, const BoundGrid *bound, Scheme scheme) {
  const Grid *grid = bound->grid;
  const double *v = grid->volumes;
  size_t n = grid->count;
  Collisions *pairs = arena_allocate(&lowering->graph->arena, 1, sizeof *pairs);
  pairs->larger = new_indices(lowering, n * (n + 1) / 2);
  pairs->smaller = new_indices(lowering, n * (n + 1) / 2);
  pairs->dense_pair = new_indices(lowering, n * n + n);
  for (size_t k = 0; k < n * n + n; k++) pairs->dense_pair[k] = -1;
  pairs->dense_weight = new_table(lowering, n * n + n);
  pairs->next_ratio = new_table(lowering, n);
  for (Reach *reach = &pairs->far; reach; reach = reach == &pairs->far ? &pairs->excess : NULL) {
    reach->row_of_target = new_indices(lowering, n);
    reach->owner_of_target = new_indices(lowering, n);
  }
  for (size_t i = 0; i + 1 < n; i++) {
    pairs->next_ratio[i + 1] = v[i + 1] / v[i];
    for (size_t j = 0, below = i; j <= i && v[i] + v[j] < v[n - 1] * (1 + ROUNDING); j++) {
      while (below + 1 < n && v[i] + v[j] > v[below + 1] * (1 - ROUNDING)) below++;
      pairs->larger[pairs->count] = (int32_t)i;
      pairs->smaller[pairs->count] = (int32_t)j;
      add_pair(pairs, grid, scheme, pairs->count++, below);
    }
  }
  reach_finish(lowering->graph, &pairs->far, n);
  reach_finish(lowering->graph, &pairs->excess, n);
  pairs->partners = partners_of(lowering, bound, pairs->larger, pairs->smaller, pairs->count);
  return pairs;
}

static Expr reach_rate(Graph *graph, const Reach *reach, Expr kernel, Expr y) {
  if (!reach->count) return NO_EXPR;
  Expr sums = expr_multiply(graph, matrix_times(graph, reach->sums, kernel, y),
                            expr_gather(graph, y, reach->larger, reach->count));
  return matrix_times(graph, reach->spread, NO_EXPR, sums);
}

/* On a geometric grid, particles move only a few classes. Shifted vectors then serve for `spread`,
 * with no indices to look up. */
static Expr far_rate(Lowering *lowering, const BoundGrid *bound, const Reach *far, Expr kernel,
                     Expr y) {
  Graph *graph = lowering->graph;
  if (!far->count || far->distance[far->count - 1] > FARTHEST_SHIFT)
    return reach_rate(graph, far, kernel, y);
  const double *v = bound->grid->volumes;
  size_t n = bound->grid->count;
  Expr sums = matrix_times(graph, far->sums, kernel, y), leaving = NO_EXPR, arriving = NO_EXPR;
  for (size_t row = 0; row < far->count;) {
    int32_t distance = far->distance[row];
    int32_t *from = new_indices(lowering, n), *to = new_indices(lowering, n);
    double *ratio = new_table(lowering, n);
    for (size_t i = 0; i < n; i++) from[i] = to[i] = -1;
    for (; row < far->count && far->distance[row] == distance; row++) {
      int32_t i = far->larger[row];
      from[i] = to[i + distance] = (int32_t)row;
      ratio[i + distance] = v[i + distance] / v[i];
    }
    Expr moved =
        expr_multiply(graph, expr_gather(graph, sums, to, n), expr_shift(graph, y, -distance, n));
    arriving = expr_add(graph, arriving, expr_multiply(graph, expr_table(graph, ratio, n), moved));
    leaving = expr_add(graph, leaving, expr_gather(graph, sums, from, n));
  }
  return expr_subtract(graph, arriving, expr_multiply(graph, leaving, y));
}

static Expr collision_rate(Lowering *lowering, const BoundGrid *bound, const Collisions *pairs,
                           Expr kernel, Expr y) {
  Graph *graph = lowering->graph;
  size_t n = expr_size(graph, y);
  Expr matrix = expr_multiply(graph, expr_table(graph, pairs->dense_weight, n * n + n),
                              expr_gather(graph, kernel, pairs->dense_pair, n * n + n));
  Expr both =
      expr_make(graph, (Node){.op = OP_PAIRS, .arguments = {matrix, y}, .length = 2 * (int32_t)n});
  Expr arriving =
      expr_multiply(graph, expr_table(graph, pairs->next_ratio, n), expr_shift(graph, both, -1, n));
  Expr rate = expr_subtract(graph, arriving, expr_shift(graph, both, (int32_t)n, n));
  return expr_add(graph, rate, far_rate(lowering, bound, &pairs->far, kernel, y));
}

/* Moves as many of a cell's newborn to the next pivot, up or down, as keeps their volume. */
static Expr settle_excess(Lowering *lowering, const BoundGrid *bound, Expr excess) {
  Graph *graph = lowering->graph;
  const double *v = bound->grid->volumes;
  size_t n = bound->grid->count;
  Expr rate = NO_EXPR, zero = expr_number(graph, 0);
  for (int32_t side = -1; excess && side <= 1; side += 2) {
    double *per_gap = new_table(lowering, n);
    for (size_t i = side < 0; i < n - (side > 0); i++)
      per_gap[i] = 1 / (v[side > 0 ? i + 1 : i - 1] - v[i]);
    Expr moving = expr_multiply(graph, expr_table(graph, per_gap, n),
                                expr_binary(graph, side > 0 ? OP_MAX : OP_MIN, excess, zero));
    rate = expr_add(graph, rate, expr_subtract(graph, expr_shift(graph, moving, -side, n), moving));
  }
  return expr_multiply(graph, rate, bound->pivots.fields[FIELD_VOLUME]);
}

Expr aggregation_rate(Scope *scope, size_t compartment) {
  Lowering *lowering = scope->lowering;
  const BoundGrid *bound = grid_of(lowering, compartment);
  Graph *graph = lowering->graph;
  const Compartment *vessel = compartment_of(scope, compartment);
  double classes = (double)bound->grid->count;
  if (!lowering_allows_pairs(lowering, bound, classes * classes)) return NO_EXPR;
  SizeTables *tables = bound->tables;
  Scheme scheme = bound->grid->derived ? SCHEME_MOMENTS : vessel->aggregation_scheme;
  Collisions **cached = &tables->collisions[scheme];
  if (!*cached) *cached = plan_collisions(lowering, bound, scheme);
  const Collisions *pairs = *cached;
  if (!pairs->count) return NO_EXPR;

  Factorisation terms = bind_kernel(scope, compartment, &pairs->partners);
  Expr y = scope->populations[compartment], rate = NO_EXPR, excess = NO_EXPR;
  for (size_t i = 0; i < terms.count; i++) {
    ScaledVector term = terms.items[i];
    rate = expr_add(
        graph, rate,
        expr_multiply(graph, term.scalar, collision_rate(lowering, bound, pairs, term.vector, y)));
    excess = expr_add(
        graph, excess,
        expr_multiply(graph, term.scalar, reach_rate(graph, &pairs->excess, term.vector, y)));
  }
  return expr_add(graph, rate, settle_excess(lowering, bound, excess));
}
