#include "model/mechanisms/tensor_start.h"

#include "base/text.h"
#include "model/lowering/binding.h"
#include "model/lowering/rules.h"

#include <math.h>

enum { SLICES_PER_PIVOT = 4, FEWEST_SLICES = 64 };
/* A smaller share is the rounding error of a point that lies on a pivot. */
static const double LEAST_SHARE = 1e-12;
static const double NOTABLE_TAIL = 0.01, MOST_TAIL = 0.99;

typedef struct {
  Expr composition[MAX_AXES]; /* sums to 1 */
  Expr volumes, numbers;      /* of the particles in each slice; scalars if there is one */
  size_t slices;
  const char *label;
} Ray;

static void require(Lowering *lowering, const Ray *ray, Expr not_negative, char *fault) {
  add_rule(lowering, (Rule){.values = not_negative,
                            .label = ray->label,
                            .fault = arena_adopt(&lowering->graph->arena, fault)});
}

static void bind_composition(Scope *scope, const BoundGrid *bound, const Distribution *distribution,
                             Expr like, Ray *ray) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Expr sum = NO_EXPR, *parts = ray->composition;
  for (size_t axis = 0; axis < bound->grid->axis_count; axis++) {
    Expr share =
        expr_multiply(graph, bound->pivots.fields[FIELD_FIRST_AXIS + axis], bound->per_volume);
    parts[axis] = distribution->composition[axis].body
                      ? bind_law(scope, 0, distribution->composition[axis], NULL)
                      : expr_dot(graph, share, like);
    sum = expr_add(graph, sum, parts[axis]);
  }
  for (size_t axis = 0; axis < bound->grid->axis_count; axis++) {
    parts[axis] = expr_divide(graph, parts[axis], sum);
    require(lowering, ray, expr_add(graph, parts[axis], expr_number(graph, lowering->slack)),
            format_string("has a negative share of %s", bound->grid->axes[axis].name));
  }
}

static void cut_point(Lowering *lowering, const BoundGrid *bound, Expr diameter, Ray *ray) {
  const Grid *grid = bound->grid;
  Graph *graph = lowering->graph;
  Expr cube = expr_binary(graph, OP_POWER, diameter, expr_number(graph, grid->law.shape_power));
  ray->volumes = expr_scaled(graph, grid->law.shape_factor, cube);
  ray->numbers = expr_number(graph, 1);
  ray->slices = 1;
  for (size_t a = 0; a < grid->axis_count; a++) {
    const Axis *axis = &grid->axes[a];
    double first = axis->pivots[0], last = axis->pivots[axis->count - 1];
    double slack = 10 * lowering->slack;
    Expr volume = expr_multiply(graph, ray->volumes, ray->composition[a]);
    Expr low = expr_number(graph, first - slack * axis->pivots[1]);
    Expr room = expr_binary(graph, OP_MIN, expr_subtract(graph, volume, low),
                            expr_subtract(graph, expr_number(graph, last * (1 + slack)), volume));
    require(lowering, ray, room,
            format_string("lies outside the grid: a particle holds %.4g m^3 of %s, but that axis "
                          "runs from %.4g to %.4g m^3",
                          nominal_value(lowering, volume), axis->name, first, last));
  }
}

/* The volumes at which the ray enters and leaves the grid. */
static void find_ends(Lowering *lowering, const BoundGrid *bound, const Ray *ray, Expr *low,
                      Expr *high) {
  Graph *graph = lowering->graph;
  Expr per_low = NO_EXPR, per_high = NO_EXPR, one = expr_number(graph, 1);
  for (size_t a = 0; a < bound->grid->axis_count; a++) {
    const Axis *axis = &bound->grid->axes[a];
    Expr leaves = expr_scaled(graph, 1 / axis->pivots[axis->count - 1], ray->composition[a]);
    per_high = per_high ? expr_binary(graph, OP_MAX, per_high, leaves) : leaves;
    if (axis->pivots[0] == 0) continue;
    Expr enters = expr_scaled(graph, 1 / axis->pivots[0], ray->composition[a]);
    per_low = per_low ? expr_binary(graph, OP_MIN, per_low, enters) : enters;
  }
  require(lowering, ray, expr_subtract(graph, per_low, per_high),
          duplicate_string("lies outside the grid: at its composition, no size fits all the axes"));
  *low = expr_divide(graph, one, per_low);
  *high = expr_divide(graph, one, per_high);
}

static void check_tails(Lowering *lowering, const Ray *ray, Particles edges, Expr outside) {
  Graph *graph = lowering->graph;
  Expr sizes = edges.fields[FIELD_DIAMETER];
  double share = nominal_value(lowering, outside);
  char *fault = format_string(
      "lies outside the grid by %.3g%% of its volume: at its composition, the grid holds sizes "
      "from %.4g to %.4g m",
      100 * share, nominal_value(lowering, sizes),
      nominal_value(lowering, expr_shift(graph, sizes, (int32_t)ray->slices, 0)));
  if (share > NOTABLE_TAIL && share <= MOST_TAIL)
    notes_add(lowering->notes, NOTE_WARNING, "%s %s", ray->label, fault);
  require(lowering, ray, expr_subtract(graph, expr_number(graph, MOST_TAIL), outside), fault);
}

static void cut_slices(Scope *scope, const BoundGrid *bound, const Distribution *distribution,
                       Ray *ray, Expr *overflow) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  size_t n = FEWEST_SLICES;
  for (size_t a = 0; a < bound->grid->axis_count; a++)
    n = (size_t)fmax((double)n, SLICES_PER_PIVOT * (double)bound->grid->axes[a].count);
  ray->slices = n;
  Expr low = NO_EXPR, high = NO_EXPR, one = expr_number(graph, 1);
  find_ends(lowering, bound, ray, &low, &high);
  double *places = new_table(lowering, n + 1), *is_last = new_table(lowering, n);
  for (size_t i = 0; i <= n; i++) places[i] = (double)i / (double)n;
  is_last[n - 1] = 1;
  Expr span = expr_unary(graph, OP_LOG, expr_divide(graph, high, low));
  Expr logs = expr_multiply(graph, span, expr_table(graph, places, n + 1));
  Expr cuts = expr_multiply(graph, low, expr_unary(graph, OP_EXP, logs));
  Particles edges = particles_of_volume(lowering, bound, cuts);
  Expr below = expr_spread(graph, bind_law(scope, 0, distribution->cumulative, &edges), n + 1);
  Expr above = expr_subtract(graph, one, expr_shift(graph, below, (int32_t)n, 0));
  Expr tail =
      expr_select(graph, bind_law(scope, 0, distribution->renormalise, NULL), NO_EXPR, above);
  *overflow = expr_add(graph, *overflow, tail);
  check_tails(lowering, ray, edges, expr_add(graph, above, expr_shift(graph, below, 0, 0)));

  Expr upto = expr_shift(graph, below, 1, n);
  Expr shares = expr_add(graph, expr_subtract(graph, upto, expr_shift(graph, upto, -1, n)),
                         expr_multiply(graph, tail, expr_table(graph, is_last, n)));
  ray->volumes = expr_scaled(
      graph, 0.5, expr_add(graph, expr_shift(graph, cuts, 0, n), expr_shift(graph, cuts, 1, n)));
  ray->numbers = expr_divide(graph, shares, ray->volumes);
}

/* [pivot][slice]: the share of a slice's particles that each pivot of one axis gets. */
static Expr hats(Lowering *lowering, const BoundGrid *bound, const Ray *ray, size_t a) {
  Graph *graph = lowering->graph;
  const Axis *axis = &bound->grid->axes[a];
  size_t size = axis->count * ray->slices;
  double *peak = new_table(lowering, 3 * size), *rise = peak + size, *fall = rise + size;
  int32_t *slice = new_indices(lowering, size);
  for (size_t k = 0; k < size; k++) {
    size_t i = k / ray->slices;
    slice[k] = (int32_t)(k % ray->slices);
    peak[k] = axis->pivots[i];
    rise[k] = i ? 1 / (axis->pivots[i] - axis->pivots[i - 1]) : 0;
    fall[k] = i + 1 < axis->count ? 1 / (axis->pivots[i] - axis->pivots[i + 1]) : 0;
  }
  Expr volumes = expr_multiply(graph, ray->volumes, ray->composition[a]);
  if (ray->slices > 1) volumes = expr_gather(graph, volumes, slice, size);
  Expr beyond = expr_subtract(graph, volumes, expr_table(graph, peak, size));
  Expr drop =
      expr_binary(graph, OP_MIN, expr_multiply(graph, beyond, expr_table(graph, rise, size)),
                  expr_multiply(graph, beyond, expr_table(graph, fall, size)));
  Expr share = expr_add(graph, expr_number(graph, 1), drop);
  return expr_select(graph, expr_binary(graph, OP_LESS, share, expr_number(graph, LEAST_SHARE)),
                     NO_EXPR, share);
}

static Expr share_slices(Lowering *lowering, const BoundGrid *bound, const Ray *ray) {
  const Grid *grid = bound->grid;
  Graph *graph = lowering->graph;
  size_t size = grid->count * ray->slices;
  Expr weights = NO_EXPR;
  for (size_t axis = 0; axis < grid->axis_count; axis++) {
    int32_t *source = new_indices(lowering, size);
    for (size_t k = 0; k < size; k++)
      source[k] =
          (int32_t)(pivot_index(grid, k / ray->slices, axis) * ray->slices + k % ray->slices);
    Expr along = expr_gather(graph, hats(lowering, bound, ray, axis), source, size);
    weights = weights ? expr_multiply(graph, weights, along) : along;
  }
  if (ray->slices == 1) return weights;
  MatrixDraft draft = {0};
  for (size_t k = 0; k < size; k++) matrix_add(&draft, k / ray->slices, k % ray->slices, k, 1);
  return matrix_times(graph, matrix_finish(graph, &draft, grid->count, ray->slices), weights,
                      ray->numbers);
}

Expr tensor_shares(Scope *scope, const BoundGrid *bound, const Distribution *distribution,
                   Expr like, Expr *overflow) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Expr volumes = bound->pivots.fields[FIELD_VOLUME];
  Ray ray = {.label = distribution->total.label};
  bind_composition(scope, bound, distribution, like, &ray);
  if (distribution->diameter.body)
    cut_point(lowering, bound, bind_law(scope, 0, distribution->diameter, NULL), &ray);
  else
    cut_slices(scope, bound, distribution, &ray, overflow);
  if (lowering_allows_pairs(lowering, bound, (double)bound->grid->count * (double)ray.slices))
    volumes = expr_multiply(graph, volumes, share_slices(lowering, bound, &ray));
  return expr_divide(graph, volumes, expr_unary(graph, OP_SUM, volumes));
}
