#include "model/mechanisms/breakage.h"

#include "model/grid/sharing.h"
#include "model/lowering/binding.h"
#include "model/lowering/quadrature.h"
#include "model/lowering/rules.h"
#include "model/mechanisms/fragmentation.h"
#include "model/mechanisms/size_tables.h"

#include <math.h>

const Pattern *upper_triangle(Lowering *lowering, const BoundGrid *bound) {
  SizeTables *tables = bound->tables;
  if (tables->upper_triangle) return tables->upper_triangle;
  size_t n = bound->grid->count, count = n * (n - 1) / 2, at = 0;
  int32_t *row = new_indices(lowering, count), *column = new_indices(lowering, count);
  for (size_t j = 1; j < n; j++)
    for (size_t i = 0; i < j; i++, at++) {
      row[at] = (int32_t)i;
      column[at] = (int32_t)j;
    }
  Pattern *pattern = arena_allocate(&lowering->graph->arena, 1, sizeof *pattern);
  *pattern = (Pattern){n, n, count, row, column};
  tables->upper_triangle = pattern;
  return pattern;
}

/* For each entry, the particle at its row plus `offset`. */
static Particles at_rows(Lowering *lowering, const Pattern *pattern, Particles from,
                         int32_t offset) {
  int32_t *rows = new_indices(lowering, pattern->count);
  for (size_t k = 0; k < pattern->count; k++) rows[k] = pattern->row[k] + offset;
  return particles_gather(lowering, from, rows, pattern->count);
}

static Expr at_last_entries(Lowering *lowering, const BoundGrid *bound, Expr entries) {
  size_t n = bound->grid->count;
  int32_t *last = new_indices(lowering, n);
  for (size_t j = 0; j < n; j++) last[j] = (int32_t)(j * (j + 1) / 2) - 1;
  return expr_gather(lowering->graph, entries, last, n);
}

/* Sharing fragments between two pivots so as to keep their number and volume gives the lower pivot
 * and all below it the mean of the fragment function over 1/v between the two. */
static Expr cumulative_by_pivots(Scope *scope, const BoundGrid *bound, const Pattern *pattern,
                                 Law law, Particles parents) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Expr trial = expr_leaf(graph, OP_TRIAL, 0, 0);
  Particles arguments[] = {particles_of_volume(lowering, bound, trial), parents};
  Integrand integrand = {bind_law(scope, 0, law, arguments),
                         trial,
                         at_rows(lowering, pattern, bound->pivots, 0).fields[FIELD_VOLUME],
                         at_rows(lowering, pattern, bound->pivots, 1).fields[FIELD_VOLUME],
                         law.label,
                         false};
  Expr mean = NO_EXPR;
  means_over_powers(lowering, integrand, (const double[]){-1}, 1, &mean);
  return mean;
}

static void share_by_fragments(Scope *scope, const BoundGrid *bound, Fragmentation *result,
                               Particles parents) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const Pattern *pattern = result->pattern;
  Law law = result->mode.fragments;
  Expr below = NO_EXPR;
  int32_t *previous = new_indices(lowering, pattern->count);
  double *is_last = new_table(lowering, pattern->count);
  for (size_t k = 0; k < pattern->count; k++) {
    previous[k] = pattern->row[k] ? (int32_t)k - 1 : -1;
    is_last[k] = pattern->row[k] + 1 == pattern->column[k];
  }
  if (result->mode.scheme == SCHEME_SIEVE) {
    Particles arguments[] = {at_rows(lowering, pattern, bound->edges, 1), parents};
    below = bind_law(scope, 0, law, arguments);
    /* If no fragment would pass the parent's sieve, they all go to the next. */
    Expr none = expr_binary(graph, OP_EQUAL, below, expr_number(graph, 0));
    below = expr_select(graph, none, expr_table(graph, is_last, pattern->count), below);
  } else {
    below = cumulative_by_pivots(scope, bound, pattern, law, parents);
  }
  result->entries =
      expr_subtract(graph, below, expr_gather(graph, below, previous, pattern->count));
  scale_fragments(scope, bound, result, at_last_entries(lowering, bound, below));
}

/* Daughters are counted by the written classes, of which each derived class holds so many. */
static Expr written_classes(Lowering *lowering, const Grid *grid, const Pattern *pattern) {
  const double *edges = grid->axes[0].edges;
  double *classes = new_table(lowering, pattern->count);
  for (size_t k = 0; k < pattern->count; k++) {
    int32_t i = pattern->row[k];
    classes[k] = (edges[i + 1] - edges[i]) / grid->written.high *
                 pow(grid->diameters[i] / grid->written.high, written_density_power(grid));
  }
  return expr_table(lowering->graph, classes, pattern->count);
}

static void share_by_daughters(Scope *scope, const BoundGrid *bound, Fragmentation *result,
                               Particles parents) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const Pattern *pattern = result->pattern;
  Law law = result->mode.daughters;
  Particles arguments[] = {at_rows(lowering, pattern, bound->pivots, 0), parents};
  Expr numbers = bind_law(scope, 0, law, arguments), one = expr_number(graph, 1);
  if (bound->grid->derived)
    numbers = expr_multiply(graph, numbers, written_classes(lowering, bound->grid, pattern));
  result->entries = expr_multiply(graph, numbers, arguments[0].fields[FIELD_VOLUME]);
  add_rule(lowering, (Rule){.values = result->entries,
                            .label = law.label,
                            .fault = "is negative",
                            .grid = bound->grid,
                            .classes = pattern->row,
                            .partners = pattern->column});
  Expr total = column_sums(graph, result);
  /* A parent without daughters does not break. */
  result->gain = expr_select(graph, total, expr_divide(graph, one, total), NO_EXPR);
  result->loss = expr_select(graph, total, one, NO_EXPR);
}

void share_among_smaller(Scope *scope, const BoundGrid *bound, Fragmentation *result) {
  Lowering *lowering = scope->lowering;
  double classes = (double)bound->grid->count;
  if (!lowering_allows_pairs(lowering, bound, classes * classes / 2)) return;
  const Pattern *pattern = result->pattern = upper_triangle(lowering, bound);
  Particles parents = particles_gather(lowering, bound->pivots, pattern->column, pattern->count);
  (result->mode.daughters.body ? share_by_daughters : share_by_fragments)(scope, bound, result,
                                                                          parents);
}
