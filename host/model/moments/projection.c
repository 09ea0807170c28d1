/* Between neighbouring pivots each sharing weight is one smooth function. So a distribution enters
 * only through its Legendre moments on each such span, and fixed matrices do the rest. */
#include "model/moments/projection.h"

#include "base/polynomials.h"
#include "model/grid/sharing.h"
#include "model/lowering/binding.h"
#include "model/lowering/quadrature.h"
#include "model/lowering/rules.h"

#include <math.h>

enum { EXPANSION_POINTS = 10, FEW_MOMENTS = 4, MANY_CLASSES = 128 };

/* From a pivot to the next, or to a break or an outer edge if that comes first. */
typedef struct {
  double low, high;
  size_t class; /* whose pivot is one of its ends */
  bool above, ends_at_break;
} Span;

typedef struct {
  Span *items;
  size_t count;
} Spans;

/* What each pivot of a span's stencil gets from each moment, and from the span's two ends. */
typedef struct {
  ClassRange stencil;
  double by_moment[MOST_MOMENTS][SHARING_PIVOTS];
  double at_ends[2][SHARING_PIVOTS];
} SpanWeights;

Particles particles_of_size(Graph *graph, const Grid *grid, Expr diameters) {
  Expr power =
      grid->law.shape_power == 3
          ? expr_multiply(graph, expr_multiply(graph, diameters, diameters), diameters)
          : expr_binary(graph, OP_POWER, diameters, expr_number(graph, grid->law.shape_power));
  return (Particles){{expr_scaled(graph, grid->law.shape_factor, power), diameters}};
}

static Spans spans_of(const Grid *grid, bool with_outer, Arena *arena) {
  const double *edges = grid->axes[0].edges, *d = grid->diameters;
  Spans spans = {arena_allocate(arena, 2 * grid->count, sizeof(Span)), 0};
  for (size_t i = 0; i < grid->count; i++) {
    ClassRange piece = piece_of(grid, i);
    bool is_last = i + 1 == piece.end;
    if (i == piece.first && (i > 0 || with_outer) && edges[i] < d[i])
      spans.items[spans.count++] = (Span){edges[i], d[i], i, false, false};
    if (i + 1 < grid->count || (with_outer && d[i] < edges[i + 1]))
      spans.items[spans.count++] =
          (Span){d[i], is_last ? edges[i + 1] : d[i + 1], i, true, is_last};
  }
  return spans;
}

/* The volume that each pivot gets of one particle, or with `per_volume` its share of it. */
static void volumes_at(const Grid *grid, Span span, ClassRange stencil, double position,
                       bool per_volume, double *volumes) {
  double size = span.low + position * (span.high - span.low), sum = 0;
  sharing_weights(grid, stencil, span.class, size - grid->diameters[span.class], volumes);
  for (size_t i = stencil.first; i < stencil.end; i++)
    sum += volumes[i - stencil.first] *= grid->volumes[i];
  for (size_t i = 0; per_volume && i < stencil.end - stencil.first; i++) volumes[i] /= sum;
}

/* For the moments of a density by number. With `cumulative`, for those of the volume below a size,
 * by parts: the weights' slopes then stand in their place. */
static SpanWeights weights_on(const Grid *grid, Span span, size_t highest, bool cumulative) {
  SpanWeights weights = {.stencil = stencil_beside(grid, span.class, span.above, highest)};
  size_t count = weights.stencil.end - weights.stencil.first;
  for (size_t point = 0; point < EXPANSION_POINTS; point++) {
    double weight = 0, position = gauss_point(point, EXPANSION_POINTS, &weight);
    double volumes[SHARING_PIVOTS], values[MOST_MOMENTS], slopes[MOST_MOMENTS];
    volumes_at(grid, span, weights.stencil, position, cumulative, volumes);
    legendre_at(position, MOST_MOMENTS, values, slopes);
    for (size_t order = 0; order < MOST_MOMENTS; order++)
      for (size_t i = 0; i < count; i++)
        weights.by_moment[order][i] += weight * volumes[i] * (cumulative ? slopes : values)[order];
  }
  for (size_t end = 0; cumulative && end < 2; end++)
    volumes_at(grid, span, weights.stencil, (double)end, true, weights.at_ends[end]);
  for (size_t order = 0; order < MOST_MOMENTS; order++)
    for (size_t i = 0; i < count; i++) {
      double ends = weights.at_ends[1][i] - (order % 2 ? -1 : 1) * weights.at_ends[0][i];
      weights.by_moment[order][i] = (2 * (double)order + 1) * (weights.by_moment[order][i] - ends);
    }
  return weights;
}

static Expr apply(Graph *graph, MatrixDraft *draft, size_t rows, Expr vector, size_t columns) {
  return matrix_times(graph, matrix_finish(graph, draft, rows, columns), NO_EXPR,
                      expr_spread(graph, vector, columns));
}

static Expr span_ends(Lowering *lowering, Spans spans, bool upper) {
  double *ends = new_table(lowering, spans.count);
  for (size_t k = 0; k < spans.count; k++)
    ends[k] = upper ? spans.items[k].high : spans.items[k].low;
  return expr_table(lowering->graph, ends, spans.count);
}

/* The moments are those of the number of particles in each span. */
static Expr from_numbers(Graph *graph, const Grid *grid, Spans spans, const Expr *moments,
                         size_t count) {
  MatrixDraft drafts[MOST_MOMENTS] = {0};
  for (size_t k = 0; k < spans.count; k++) {
    SpanWeights weights = weights_on(grid, spans.items[k], grid->count - 1, false);
    for (size_t order = 0; order < count; order++)
      for (size_t i = weights.stencil.first; i < weights.stencil.end; i++)
        matrix_add(&drafts[order], i, k, 0, weights.by_moment[order][i - weights.stencil.first]);
  }
  Expr volumes = NO_EXPR;
  for (size_t order = 0; order < count; order++)
    volumes = expr_add(graph, volumes,
                       apply(graph, &drafts[order], grid->count, moments[order], spans.count));
  return volumes;
}

Expr project_particle(Lowering *lowering, const Grid *grid, Expr diameter) {
  Graph *graph = lowering->graph;
  Spans spans = spans_of(grid, true, &graph->arena);
  /* An even grid that leaves out half a class above size 0 may still have nuclei there. */
  if (!grid->derived) spans.items[0].low = fmin(spans.items[0].low, grid->written.nucleus);
  Expr low = span_ends(lowering, spans, false), high = span_ends(lowering, spans, true);
  double top = spans.items[spans.count - 1].high * (1 - 1e-6);
  diameter = expr_binary(graph, OP_MAX, diameter, expr_number(graph, spans.items[0].low));
  diameter = expr_binary(graph, OP_MIN, diameter, expr_number(graph, top));
  Expr inside = expr_multiply(graph, expr_binary(graph, OP_LESS_EQUAL, low, diameter),
                              expr_binary(graph, OP_LESS, diameter, high));
  Expr position =
      expr_divide(graph, expr_subtract(graph, diameter, low), expr_subtract(graph, high, low));
  Expr moments[MOST_MOMENTS];
  legendre_of(graph, expr_select(graph, inside, position, NO_EXPR), MOST_MOMENTS, moments);
  for (size_t order = 0; order < MOST_MOMENTS; order++)
    moments[order] = expr_multiply(graph, inside, moments[order]);
  return from_numbers(graph, grid, spans, moments, MOST_MOMENTS);
}

Expr project_density(Lowering *lowering, const Grid *grid, SizeFunction density) {
  Graph *graph = lowering->graph;
  Spans spans = spans_of(grid, true, &graph->arena);
  Expr low = span_ends(lowering, spans, false), high = span_ends(lowering, spans, true);
  Integrand integrand = {density.value, density.trial, low, high, density.label, true};
  Expr moments[MOST_MOMENTS];
  size_t count = legendre_moments(lowering, integrand, MOST_MOMENTS, moments);
  add_rule(lowering, (Rule){.values = moments[0], .label = density.label, .fault = "is negative"});
  for (size_t order = 0; order < count; order++)
    moments[order] = expr_multiply(graph, expr_subtract(graph, high, low), moments[order]);
  return from_numbers(graph, grid, spans, moments, count);
}

/* One cumulative function, or one for each parent: the spans of all of them, end to end. */
typedef struct {
  const Grid *grid;
  Spans spans;
  bool by_parent;
  size_t count;
  int32_t *span, *parent, *class, *previous; /* [count]; `previous` is -1 for a function's first */
  int32_t *at_break;                         /* those that end at a break */
  size_t break_count;
} SpanList;

static SpanList list_spans(Lowering *lowering, const Grid *grid, bool by_parent) {
  SpanList list = {grid, spans_of(grid, false, &lowering->graph->arena), by_parent, .count = 0};
  size_t most = list.spans.count * (by_parent ? grid->count : 1);
  list.span = new_indices(lowering, 5 * most);
  list.parent = list.span + most;
  list.class = list.parent + most;
  list.previous = list.class + most;
  list.at_break = list.previous + most;
  for (size_t parent = by_parent ? 1 : grid->count - 1; parent < grid->count; parent++)
    for (size_t k = 0; k < list.spans.count && list.spans.items[k].high <= grid->diameters[parent];
         k++, list.count++) {
      list.span[list.count] = (int32_t)k;
      list.parent[list.count] = (int32_t)parent;
      list.class[list.count] = (int32_t)list.spans.items[k].class;
      list.previous[list.count] = k ? (int32_t)list.count - 1 : -1;
      if (list.spans.items[k].ends_at_break)
        list.at_break[list.break_count++] = (int32_t)list.count;
    }
  return list;
}

/* drafts[order], and then one for the functions' values at the breaks. At a pivot the two spans
 * that meet give the same weights, and their end terms cancel. */
static void draft_cumulative(const SpanList *list, size_t orders, MatrixDraft *drafts) {
  const Grid *grid = list->grid;
  SpanWeights *usual = allocate(list->spans.count, sizeof *usual);
  for (size_t k = 0; k < list->spans.count; k++)
    usual[k] = weights_on(grid, list->spans.items[k], grid->count - 1, true);
  for (size_t at = 0, breaks = 0; at < list->count; at++) {
    size_t parent = (size_t)list->parent[at];
    Span span = list->spans.items[list->span[at]];
    SpanWeights weights = usual[list->span[at]];
    if (weights.stencil.end > parent + 1) weights = weights_on(grid, span, parent, true);
    size_t first_row = list->by_parent ? parent * (parent - 1) / 2 : 0;
    for (size_t i = weights.stencil.first; i < weights.stencil.end; i++) {
      size_t own = i - weights.stencil.first;
      if (list->by_parent && i == parent) continue;
      for (size_t order = 0; order < orders; order++)
        matrix_add(&drafts[order], first_row + i, at, 0, weights.by_moment[order][own]);
      if (span.ends_at_break)
        matrix_add(&drafts[orders], first_row + i, breaks, 0, weights.at_ends[1][own]);
      if (!span.above)
        matrix_add(&drafts[orders], first_row + i, breaks - 1, 0, -weights.at_ends[0][own]);
    }
    breaks += span.ends_at_break;
  }
  release(usual);
}

/* Where the function has parents, its value is a vector over the list. */
static Expr from_cumulative(Lowering *lowering, const SpanList *list, SizeFunction cumulative,
                            const char *fault) {
  Graph *graph = lowering->graph;
  size_t n = list->grid->count, rows = list->by_parent ? n * (n - 1) / 2 : n;
  Expr low = expr_gather(graph, span_ends(lowering, list->spans, false), list->span, list->count);
  Expr high = expr_gather(graph, span_ends(lowering, list->spans, true), list->span, list->count);
  Integrand integrand = {cumulative.value, cumulative.trial, low, high, cumulative.label, false};
  Expr moments[MOST_MOMENTS], volumes = NO_EXPR;
  size_t most = list->by_parent && n > MANY_CLASSES ? FEW_MOMENTS : MOST_MOMENTS;
  size_t orders = legendre_moments(lowering, integrand, most, moments);
  Expr means = expr_spread(graph, moments[0], list->count);
  Expr rise = expr_subtract(graph, means, expr_gather(graph, means, list->previous, list->count));
  add_rule(lowering, (Rule){.values = expr_add(graph, rise, expr_number(graph, 1e-6)),
                            .label = cumulative.label,
                            .fault = fault,
                            .grid = list->grid,
                            .classes = list->class,
                            .partners = list->by_parent ? list->parent : NULL});

  MatrixDraft drafts[MOST_MOMENTS + 1] = {0};
  draft_cumulative(list, orders, drafts);
  for (size_t order = 0; order < orders; order++)
    volumes =
        expr_add(graph, volumes, apply(graph, &drafts[order], rows, moments[order], list->count));
  if (!list->break_count) return volumes;
  Expr at_ends =
      expr_spread(graph, at_trial(graph, cumulative.value, cumulative.trial, high), list->count);
  Expr at_breaks = expr_gather(graph, at_ends, list->at_break, list->break_count);
  return expr_add(graph, volumes,
                  apply(graph, &drafts[orders], rows, at_breaks, list->break_count));
}

Expr project_cumulative(Lowering *lowering, const Grid *grid, SizeFunction cumulative) {
  SpanList list = list_spans(lowering, grid, false);
  double *top = new_table(lowering, grid->count);
  top[grid->count - 1] = 1;
  return expr_add(lowering->graph, expr_table(lowering->graph, top, grid->count),
                  from_cumulative(lowering, &list, cumulative, "has a negative share"));
}

Expr project_fragments(Scope *scope, const BoundGrid *bound, Law fragments) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  SpanList list = list_spans(lowering, bound->grid, true);
  Expr trial = expr_leaf(graph, OP_TRIAL, 0, 0);
  Particles arguments[] = {particles_of_size(graph, bound->grid, trial),
                           particles_gather(lowering, bound->pivots, list.parent, list.count)};
  SizeFunction cumulative = {bind_law(scope, 0, fragments, arguments), trial, fragments.label};
  return from_cumulative(lowering, &list, cumulative, "decreases");
}
