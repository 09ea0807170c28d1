/* Breakage on a one-dimensional grid: the share of a parent's volume that each smaller class gets.
 * A class loses exactly what the others gain, so volume is conserved whatever the laws. */
#include "model/lowering/quadrature.h"
#include "model/mechanisms/tensor.h"

/* Entries run over each parent's smaller classes. */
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

/* Sharing fragments between two pivots so as to keep their number and volume gives the lower pivot
 * and all below it the mean of the fragment function over 1/v between the two. */
static Expr cumulative_by_pivots(Scope *scope, const Pattern *pattern, Law law, Particles parents) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Expr trial = expr_leaf(graph, OP_TRIAL, 0, 0);
  Particles arguments[] = {particles_of_volume(lowering, trial), parents};
  Integrand integrand = {bind_law(scope, 0, law, arguments), trial,
                         at_rows(lowering, pattern, lowering->pivots, 0).fields[FIELD_VOLUME],
                         at_rows(lowering, pattern, lowering->pivots, 1).fields[FIELD_VOLUME],
                         law.label};
  Expr mean = NO_EXPR;
  means_over_powers(lowering, integrand, (const double[]){-1}, 1, &mean);
  return mean;
}

Expr column_sums(Graph *graph, const Fragmentation *shares) {
  const Pattern *pattern = shares->pattern;
  int32_t *each = arena_allocate(&graph->arena, pattern->count, sizeof *each);
  for (size_t k = 0; k < pattern->count; k++) each[k] = (int32_t)k;
  Pattern *sums = arena_allocate(&graph->arena, 1, sizeof *sums);
  *sums = (Pattern){pattern->columns, pattern->count, pattern->count, pattern->column, each};
  return expr_product(graph, sums, expr_spread(graph, expr_number(graph, 1), pattern->count),
                      shares->entries);
}

void scale_fragments(Scope *scope, Fragmentation *shares, Expr total) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  Law law = shares->mode.fragments;
  Expr one = expr_number(graph, 1), divisor;
  if (shares->mode.scheme == SCHEME_SIEVE) {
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
  shares->gain = expr_divide(graph, one, divisor);
  shares->loss = expr_divide(graph, total, divisor);
  add_rule(lowering, (Rule){.values = expr_add(graph, shares->entries, expr_number(graph, 1e-6)),
                            .label = law.label,
                            .fault = "decreases",
                            .classes = shares->pattern->row,
                            .partners = shares->pattern->column});
}

static void share_by_fragments(Scope *scope, Fragmentation *result, Particles parents) {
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
  scale_fragments(scope, result, at_last_entries(lowering, below));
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
  Expr total = column_sums(graph, result);
  /* A parent without daughters does not break. */
  result->gain = expr_select(graph, total, expr_divide(graph, one, total), NO_EXPR);
  result->loss = expr_select(graph, total, one, NO_EXPR);
}

static void share_among_smaller(Scope *scope, Fragmentation *result) {
  Lowering *lowering = scope->lowering;
  double classes = (double)lowering->grid->count;
  if (!lowering_allows_pairs(lowering, classes * classes / 2)) return;
  const Pattern *pattern = result->pattern = upper_triangle(lowering);
  Particles parents = particles_gather(lowering, lowering->pivots, pattern->column, pattern->count);
  (result->mode.daughters.body ? share_by_daughters : share_by_fragments)(scope, result, parents);
}

static const Fragmentation *fragmentation_of(Scope *scope, const BreakageMode *mode) {
  Lowering *lowering = scope->lowering;
  for (const Fragmentation *old = lowering->fragmentations; old; old = old->next)
    if (old->mode.fragments.body == mode->fragments.body &&
        old->mode.daughters.body == mode->daughters.body && old->mode.scheme == mode->scheme)
      return old;
  Fragmentation *result = arena_allocate(&lowering->graph->arena, 1, sizeof *result);
  *result = (Fragmentation){.next = lowering->fragmentations, .mode = *mode};
  (lowering->tensor ? share_along_rays : share_among_smaller)(scope, result);
  lowering->fragmentations = result;
  return result;
}

Transfer breakage_transfer(Scope *scope, size_t compartment, const BreakageMode *mode) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  if (lowering->failed) return (Transfer){0};
  const Fragmentation *shares = fragmentation_of(scope, mode);
  Expr rate = bind_rate(scope, compartment, mode->rate);
  return (Transfer){shares->pattern, shares->entries, expr_multiply(graph, rate, shares->gain),
                    expr_multiply(graph, rate, shares->loss)};
}
