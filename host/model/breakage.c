/* Breakage on a one-dimensional grid: the share of a parent's volume that each smaller class gets.
 * A class loses exactly what the others gain, so volume is conserved whatever the laws. */
#include "base/limits.h"
#include "model/mechanisms.h"
#include "model/quadrature.h"

#include <stdlib.h>

/* One for each fragment law, in a list. Entries run over each parent's smaller classes. */
struct Fragmentation {
  Fragmentation *next;
  BreakageMode mode;
  const Pattern *pattern;
  Expr entries;
  Expr gain, loss; /* per unit of the breakage rate */
};

enum { MOST_BORDERS = 6, FEWEST_POINTS = 4, MOST_POINTS = 32 };

static const Pattern *upper_triangle(Lowering *lowering) {
  if (lowering->fragmentations) return lowering->fragmentations->pattern;
  size_t n = lowering->grid->count, count = n * (n - 1) / 2, at = 0;
  int32_t *row = new_indices(lowering, count), *column = new_indices(lowering, count);
  for (size_t j = 1; j < n; j++)
    for (size_t i = 0; i < j; i++, at++) row[at] = (int32_t)i, column[at] = (int32_t)j;
  Pattern *pattern = arena_allocate(&lowering->graph->arena, 1, sizeof *pattern);
  *pattern = (Pattern){n, n, count, row, column};
  return pattern;
}

/* For each entry, the particle at its row plus `offset`. */
static Particles at_rows(Lowering *lowering, const Pattern *pattern, Particles from,
                         int32_t offset) {
  int32_t *rows = new_indices(lowering, pattern->count);
  for (size_t k = 0; k < pattern->count; k++) rows[k] = pattern->row[k] + offset;
  return particles_gather(lowering, from, rows, pattern->count);
}

static Expr at_last_entries(Lowering *lowering, Expr entries) {
  size_t n = lowering->grid->count;
  int32_t *last = new_indices(lowering, n);
  for (size_t j = 0; j < n; j++) last[j] = (int32_t)(j * (j + 1) / 2) - 1;
  return expr_gather(lowering->graph, entries, last, n);
}

/* The integral over 1/v of `law`, by Gauss's rule in ln v between each pair of cuts. It is divided
 * by the same rule's integral of 1, so a constant stays exact. */
static Expr mean_over_reciprocal(Graph *graph, Expr law, Expr trial, ExprList cuts, size_t points) {
  Expr sum = NO_EXPR, measure = NO_EXPR;
  for (size_t piece = 0; piece + 1 < cuts.count; piece++) {
    Expr low = cuts.items[piece];
    Expr width = expr_unary(graph, OP_LOG, expr_divide(graph, cuts.items[piece + 1], low));
    for (size_t i = 0; i < points; i++) {
      double weight = 0, place = gauss_point(i, points, &weight);
      Expr v =
          expr_multiply(graph, low, expr_unary(graph, OP_EXP, expr_scaled(graph, place, width)));
      Expr share = expr_multiply(graph, expr_scaled(graph, weight, width),
                                 expr_divide(graph, cuts.items[0], v));
      sum = expr_add(graph, sum, expr_multiply(graph, share, at_trial(graph, law, trial, v)));
      measure = expr_add(graph, measure, share);
    }
  }
  return expr_divide(graph, sum, measure);
}

/* The two ends, and between them in order the volumes at which the law changes branch. */
static ExprList cuts_between(Graph *graph, Expr law, Expr trial, Expr low, Expr high) {
  ExprList borders = branch_borders(graph, law, trial), cuts = {0};
  APPEND(cuts.items, cuts.count, low);
  for (size_t i = 0; i < borders.count && borders.count <= MOST_BORDERS; i++) {
    Expr cut = border_crossing(graph, borders.items[i], trial, low, high);
    for (size_t k = 1; k < cuts.count; k++) {
      Expr other = cuts.items[k];
      cuts.items[k] = expr_binary(graph, OP_MIN, other, cut);
      cut = expr_binary(graph, OP_MAX, other, cut);
    }
    APPEND(cuts.items, cuts.count, cut);
  }
  APPEND(cuts.items, cuts.count, high);
  free(borders.items);
  return cuts;
}

/* Sharing fragments between two pivots so as to keep their number and volume gives the lower pivot
 * and all below it the mean of the fragment function over 1/v between the two. */
static Expr cumulative_by_pivots(Scope *scope, const Pattern *pattern, Law law, Particles parents) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Expr trial = expr_leaf(graph, OP_TRIAL, 0, 0);
  Particles arguments[] = {particles_of_volume(lowering, trial), parents};
  Expr body = bind_law(scope, 0, law, arguments);
  ExprList cuts = cuts_between(
      graph, body, trial, at_rows(lowering, pattern, lowering->pivots, 0).fields[FIELD_VOLUME],
      at_rows(lowering, pattern, lowering->pivots, 1).fields[FIELD_VOLUME]);
  Bindings nominal = {.parameters = lowering->system->nominal};
  Expr mean = mean_over_reciprocal(graph, body, trial, cuts, FEWEST_POINTS);
  double gap = 0;
  for (size_t points = FEWEST_POINTS; points < MOST_POINTS; points *= 2) {
    Expr finer = mean_over_reciprocal(graph, body, trial, cuts, 2 * points);
    Expr gaps = expr_unary(graph, OP_ABS, expr_subtract(graph, finer, mean));
    gap = expr_value(graph, expr_unary(graph, OP_LARGEST, gaps), &nominal);
    /* On the host the finer rule is free; on the device it costs each instance. */
    if (gap >= 1e-7 || expr_level(graph, mean) <= LEVEL_FIXED) mean = finer;
    if (gap < 1e-7) break;
  }
  if (gap > 1e-3)
    notes_add(
        lowering->notes, NOTE_WARNING,
        "%s is too steep for this grid: the shares of neighbouring classes may be off by %.1g",
        law.label, gap);
  free(cuts.items);
  return mean;
}

static void share_by_fragments(Scope *scope, Fragmentation *result, Particles parents) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const Pattern *pattern = result->pattern;
  Law law = result->mode.fragments;
  Expr one = expr_number(graph, 1), below = NO_EXPR;
  int32_t *previous = new_indices(lowering, pattern->count);
  double *is_last = new_table(lowering, pattern->count);
  for (size_t k = 0; k < pattern->count; k++) {
    previous[k] = pattern->row[k] ? (int32_t)k - 1 : -1;
    is_last[k] = pattern->row[k] + 1 == pattern->column[k];
  }
  if (result->mode.scheme == SCHEME_SIEVE) {
    Particles arguments[] = {at_rows(lowering, pattern, lowering->edges, 1), parents};
    below = bind_law(scope, 0, law, arguments);
    /* If no fragment would pass the parent's sieve, they all go to the next. */
    Expr none = expr_binary(graph, OP_EQUAL, below, expr_number(graph, 0));
    below = expr_select(graph, none, expr_table(graph, is_last, pattern->count), below);
  } else {
    below = cumulative_by_pivots(scope, pattern, law, parents);
  }
  result->entries =
      expr_subtract(graph, below, expr_gather(graph, below, previous, pattern->count));
  Expr total = at_last_entries(lowering, below), divisor;
  if (result->mode.scheme == SCHEME_SIEVE) {
    divisor = expr_select(graph, total, total, one);
  } else {
    Particles whole[] = {lowering->pivots, lowering->pivots};
    Expr at_parent = bind_law(scope, 0, law, whole);
    divisor = expr_binary(graph, OP_MAX, one, at_parent);
    Expr excess = expr_unary(graph, OP_LARGEST, divisor);
    double most = expr_value(graph, excess, &(Bindings){.parameters = lowering->system->nominal});
    if (most > 1.001)
      notes_add(lowering->notes, NOTE_WARNING,
                "%s reaches %.3g, but is a fraction of the parent's volume; it was scaled to 1",
                law.label, most);
  }
  result->gain = expr_divide(graph, one, divisor);
  result->loss = expr_divide(graph, total, divisor);
  add_rule(lowering, (Rule){.values = expr_add(graph, result->entries, expr_number(graph, 1e-6)),
                            .label = law.label,
                            .fault = "decreases",
                            .classes = pattern->row,
                            .partners = pattern->column});
}

static void share_by_daughters(Scope *scope, Fragmentation *result, Particles parents) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const Pattern *pattern = result->pattern;
  Law law = result->mode.daughters;
  Particles arguments[] = {at_rows(lowering, pattern, lowering->pivots, 0), parents};
  Expr numbers = bind_law(scope, 0, law, arguments), one = expr_number(graph, 1);
  result->entries = expr_multiply(graph, numbers, arguments[0].fields[FIELD_VOLUME]);
  add_rule(lowering, (Rule){.values = result->entries,
                            .label = law.label,
                            .fault = "is negative",
                            .classes = pattern->row,
                            .partners = pattern->column});
  int32_t *each = new_indices(lowering, pattern->count);
  for (size_t k = 0; k < pattern->count; k++) each[k] = (int32_t)k;
  Pattern *sums = arena_allocate(&graph->arena, 1, sizeof *sums);
  *sums = (Pattern){pattern->columns, pattern->count, pattern->count, pattern->column, each};
  Expr total = expr_product(graph, sums, expr_spread(graph, one, pattern->count), result->entries);
  /* A parent without daughters does not break. */
  result->gain = expr_select(graph, total, expr_divide(graph, one, total), NO_EXPR);
  result->loss = expr_select(graph, total, one, NO_EXPR);
}

static const Fragmentation *fragmentation_of(Scope *scope, const BreakageMode *mode) {
  Lowering *lowering = scope->lowering;
  for (const Fragmentation *old = lowering->fragmentations; old; old = old->next)
    if (old->mode.fragments.body == mode->fragments.body &&
        old->mode.daughters.body == mode->daughters.body && old->mode.scheme == mode->scheme)
      return old;
  Fragmentation *result = arena_allocate(&lowering->graph->arena, 1, sizeof *result);
  *result = (Fragmentation){
      .next = lowering->fragmentations, .mode = *mode, .pattern = upper_triangle(lowering)};
  const Pattern *pattern = result->pattern;
  Particles parents = particles_gather(lowering, lowering->pivots, pattern->column, pattern->count);
  if (mode->daughters.body)
    share_by_daughters(scope, result, parents);
  else
    share_by_fragments(scope, result, parents);
  lowering->fragmentations = result;
  return result;
}

Transfer breakage_transfer(Scope *scope, size_t compartment, const BreakageMode *mode) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  double classes = (double)lowering->grid->count;
  if (!lowering->failed)
    lowering->failed = !limit_check(LIMIT_PAIRS, classes * classes / 2, lowering->error);
  if (lowering->failed) return (Transfer){0};
  const Fragmentation *shares = fragmentation_of(scope, mode);
  Expr rate = bind_rate(scope, compartment, mode->rate);
  return (Transfer){shares->pattern, shares->entries, expr_multiply(graph, rate, shares->gain),
                    expr_multiply(graph, rate, shares->loss)};
}
