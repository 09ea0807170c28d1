#include "model/moments/sources.h"

#include "model/grid/sharing.h"
#include "model/lowering/binding.h"
#include "model/lowering/rules.h"
#include "model/mechanisms/breakage.h"
#include "model/mechanisms/fragmentation.h"
#include "model/mechanisms/size_start.h"
#include "model/moments/projection.h"

static Expr law_at_size(Scope *scope, const Grid *grid, Law law, Expr diameter) {
  Particles particle = particles_of_size(scope->lowering->graph, grid, diameter);
  return bind_law(scope, 0, law, &particle);
}

/* A weight is a number for each written class, and says nothing of sizes beyond them. */
static Expr volumes_by_weight(Scope *scope, const Grid *grid, Law weight) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Expr trial = expr_leaf(graph, OP_TRIAL, 0, 0), top = expr_number(graph, grid->written.high);
  Expr classes = expr_binary(graph, OP_POWER, expr_divide(graph, trial, top),
                             expr_number(graph, written_density_power(grid)));
  Expr inside = expr_multiply(
      graph, expr_binary(graph, OP_LESS, expr_number(graph, grid->written.low), trial),
      expr_binary(graph, OP_LESS, trial, top));
  Expr density = expr_multiply(graph, classes, law_at_size(scope, grid, weight, trial));
  Expr volumes = project_density(
      lowering, grid,
      (SizeFunction){expr_select(graph, inside, density, NO_EXPR), trial, weight.label});
  Expr found =
      expr_binary(graph, OP_LESS, expr_number(graph, 0), expr_unary(graph, OP_SUM, volumes));
  add_rule(lowering,
           (Rule){.values = expr_subtract(graph, found, expr_number(graph, 1)),
                  .label = weight.label,
                  .fault = "has a weight only at single sizes, as on a grid that is `exact`"});
  return volumes;
}

static Expr shares_by_cumulative(Scope *scope, const Grid *grid, const Distribution *distribution) {
  Graph *graph = scope->lowering->graph;
  Law law = distribution->cumulative;
  Expr trial = expr_leaf(graph, OP_TRIAL, 0, 0), below = law_at_size(scope, grid, law, trial);
  Expr kept = law_at_size(scope, grid, law, expr_number(graph, grid->written.high));
  Expr cut_off = expr_binary(graph, OP_MIN, expr_divide(graph, below, kept), expr_number(graph, 1));
  below = expr_select(graph, bind_law(scope, 0, distribution->renormalise, NULL), cut_off, below);
  return project_cumulative(scope->lowering, grid, (SizeFunction){below, trial, law.label});
}

Expr projected_shares(Scope *scope, const BoundGrid *bound, const Distribution *distribution,
                      Expr like, Expr *overflow) {
  (void)like;
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const Grid *grid = bound->grid;
  Expr volumes = NO_EXPR;
  if (distribution->weight.body) {
    volumes = volumes_by_weight(scope, grid, distribution->weight);
  } else {
    if (!lowering->failed && !grid->derived) warn_of_tails(scope, bound, distribution->cumulative);
    Expr top = expr_number(graph, grid->axes[0].edges[grid->count]);
    Expr tail = expr_subtract(graph, expr_number(graph, 1),
                              law_at_size(scope, grid, distribution->cumulative, top));
    Expr renormalise = bind_law(scope, 0, distribution->renormalise, NULL);
    *overflow = expr_add(graph, *overflow, expr_select(graph, renormalise, NO_EXPR, tail));
    if (!distribution->diameter.body) return shares_by_cumulative(scope, grid, distribution);
    Expr diameter = bind_law(scope, 0, distribution->diameter, NULL);
    add_rule(lowering, (Rule){.values = diameter,
                              .label = distribution->diameter.label,
                              .fault = "has a negative size"});
    volumes = project_particle(lowering, grid, diameter);
  }
  return expr_divide(graph, volumes, expr_unary(graph, OP_SUM, volumes));
}

Expr projected_nuclei(Scope *scope, size_t compartment) {
  Lowering *lowering = scope->lowering;
  const Compartment *vessel = compartment_of(scope, compartment);
  const Grid *grid = grid_of(lowering, compartment)->grid;
  Expr size = bind_law(scope, compartment, vessel->nucleus_size, NULL);
  if (!size) size = expr_number(lowering->graph, default_nucleus(grid, vessel));
  return project_particle(lowering, grid, size);
}

/* In the limit of fine sieves, fragments are scaled so that all of them lie below the parent. */
static Expr share_below_parent(Scope *scope, const BoundGrid *bound, Law law) {
  Graph *graph = scope->lowering->graph;
  Expr just_below = expr_scaled(graph, 1 - 1e-6, bound->pivots.fields[FIELD_DIAMETER]);
  Particles arguments[] = {particles_of_size(graph, bound->grid, just_below), bound->pivots};
  Expr share = bind_law(scope, 0, law, arguments);
  return expr_select(graph, share, share, expr_number(graph, 1));
}

void project_breakage(Scope *scope, const BoundGrid *bound, Fragmentation *result) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  BreakageMode mode = result->mode;
  if (mode.daughters.body || !(bound->grid->derived || mode.scheme == SCHEME_MOMENTS)) {
    share_among_smaller(scope, bound, result);
    return;
  }
  double classes = (double)bound->grid->count;
  if (!lowering_allows_pairs(lowering, bound, SHARING_PIVOTS * classes * classes)) return;
  result->pattern = upper_triangle(lowering, bound);
  result->entries = project_fragments(scope, bound, mode.fragments);
  Expr divisor = (mode.scheme == SCHEME_SIEVE ? share_below_parent
                                              : fragment_divisor)(scope, bound, mode.fragments);
  result->gain = expr_divide(graph, expr_number(graph, 1), divisor);
  result->loss = expr_divide(graph, column_sums(graph, result), divisor);
}
