/* A fragment is a fraction f of its parent in every component, so the
 * fragments lie on the ray from the parent to the origin, and each is shared multilinearly. One
 * too small for the grid counts as less than one particle where the ray leaves it.
 *
 * Within one box of pivots, a corner's share of the fragment's volume is a cubic in f, over f.
 * Integrating by parts against the fragment function leaves three means of that function for each
 * box on the ray. Every component is conserved whatever their accuracy. */
#include "model/mechanisms/tensor_breakage.h"

#include "model/lowering/binding.h"
#include "model/lowering/quadrature.h"
#include "model/mechanisms/fragmentation.h"

#include <math.h>

/* Fractions this close are one, and an entry this small is the rounding error of a zero. */
static const double ROUNDING = 1e-12, LEAST_ENTRY = 1e-11;
enum { MEANS = 3 };
static const double POWERS[MEANS] = {-1, 1, 2};

typedef struct {
  const Grid *grid;
  /* The pieces of the rays, each within one box. */
  int32_t *parent;
  double *low, *high;
  size_t piece_count;
  MatrixDraft terms[MEANS]; /* [entry][piece] */
  MatrixDraft entries;      /* [fragment][parent] */
  size_t *end_of_class;     /* one past the class's latest entry */
  size_t first_entry;       /* of the present parent */
} Rays;

static void add_corner(Rays *rays, size_t parent, const size_t *below, unsigned corner) {
  const Grid *grid = rays->grid;
  double cubic[MAX_AXES + 1] = {1};
  size_t cell = 0, piece = rays->piece_count - 1;
  for (size_t a = 0; a < grid->axis_count; a++) {
    size_t upper = corner >> a & 1;
    const double *ends = grid->axes[a].pivots + below[a];
    double gap = ends[upper] - ends[!upper], own = component_of(grid, parent, a);
    if (upper && own == 0) return;
    for (size_t k = MAX_AXES + 1; k-- > 0;)
      cubic[k] = ((k ? cubic[k - 1] * own : 0) - cubic[k] * ends[!upper]) / gap;
    cell += (below[a] + upper) * axis_stride(grid, a);
  }
  int32_t class = class_of(grid, cell);
  if (class < 0 || (size_t) class == parent) return;
  if (rays->end_of_class[class] <= rays->first_entry) {
    matrix_add(&rays->entries, (size_t) class, parent, 0, 1);
    rays->end_of_class[class] = rays->entries.count;
  }
  double low = rays->low[piece], high = rays->high[piece];
  double scale = (high - low) * grid->volumes[class] / grid->volumes[parent];
  const double weights[MEANS] = {cubic[0] / (low * high), -cubic[2], -cubic[3] * (low + high)};
  for (size_t m = 0; m < MEANS; m++)
    matrix_add(&rays->terms[m], rays->end_of_class[class] - 1, piece, 0, scale * weights[m]);
}

static void trace_ray(Rays *rays, size_t parent) {
  const Grid *grid = rays->grid;
  rays->first_entry = rays->entries.count;
  for (double high = 1;;) {
    size_t below[MAX_AXES] = {0};
    double low = 0;
    for (size_t a = 0; a < grid->axis_count; a++) {
      double own = component_of(grid, parent, a);
      below[a] = pivot_below(&grid->axes[a], own * high * (1 - ROUNDING));
      if (own > 0) low = fmax(low, grid->axes[a].pivots[below[a]] / own);
    }
    if (low > high * (1 - ROUNDING / 2)) return;
    size_t count = rays->piece_count;
    APPEND(rays->low, count, low);
    count--;
    APPEND(rays->high, count, high);
    APPEND(rays->parent, rays->piece_count, (int32_t)parent);
    for (unsigned corner = 0; corner < 1U << grid->axis_count; corner++)
      add_corner(rays, parent, below, corner);
    high = low;
  }
}

static Expr integrate_entries(Scope *scope, const BoundGrid *bound, Rays *rays, Law law) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  size_t pieces = rays->piece_count;
  Expr fraction = expr_leaf(graph, OP_TRIAL, 0, 0), entries = NO_EXPR;
  Particles parents = particles_gather(lowering, bound->pivots, rays->parent, pieces);
  Particles arguments[] = {parents, parents};
  Expr *fields = arguments[0].fields;
  for (size_t i = 0; i < COUNT_OF(parents.fields); i++)
    fields[i] = expr_multiply(graph, fields[i], fraction);
  fields[FIELD_DIAMETER] =
      particles_of_volume(lowering, bound, fields[FIELD_VOLUME]).fields[FIELD_DIAMETER];
  Integrand integrand = {
      bind_law(scope, 0, law, arguments),    fraction,  expr_table(graph, rays->low, pieces),
      expr_table(graph, rays->high, pieces), law.label, false};
  Expr means[MEANS];
  means_over_powers(lowering, integrand, POWERS, MEANS, means);
  for (size_t m = 0; m < MEANS; m++) {
    Matrix terms = matrix_finish(graph, &rays->terms[m], rays->entries.count, pieces);
    entries = expr_add(graph, entries, matrix_times(graph, terms, NO_EXPR, means[m]));
  }
  return entries;
}

/* Fragments of a few sizes, such as halves, reach few of the cells on the ray. */
static void drop_zeros(Graph *graph, Fragmentation *result) {
  const Pattern *pattern = result->pattern;
  double *values = expr_evaluate(graph, result->entries, &(Bindings){0});
  MatrixDraft draft = {0};
  for (size_t k = 0; k < pattern->count; k++)
    if (!(fabs(values[k]) < LEAST_ENTRY))
      matrix_add(&draft, (size_t)pattern->row[k], (size_t)pattern->column[k], 0, values[k]);
  release(values);
  Matrix kept = matrix_finish(graph, &draft, pattern->rows, pattern->columns);
  result->pattern = kept.pattern;
  result->entries = kept.weights;
}

void share_along_rays(Scope *scope, const BoundGrid *bound, Fragmentation *result) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  size_t n = bound->grid->count;
  Law law = result->mode.fragments;
  Rays rays = {bound->grid, .end_of_class = allocate(n, sizeof(size_t))};
  for (size_t i = 0; i < n && lowering_allows_pairs(lowering, bound, (double)rays.terms[0].count);
       i++)
    trace_ray(&rays, i);
  release(rays.end_of_class);
  void *const arrays[] = {rays.parent, rays.low, rays.high};
  for (size_t i = 0; i < COUNT_OF(arrays); i++) arena_adopt(&graph->arena, arrays[i]);
  if (rays.entries.count && !lowering->failed)
    result->entries = integrate_entries(scope, bound, &rays, law);
  for (size_t m = 0; m < MEANS; m++) matrix_finish(graph, &rays.terms[m], 0, 0);
  result->pattern = matrix_finish(graph, &rays.entries, n, n).pattern;
  if (result->entries && expr_level(graph, result->entries) <= LEVEL_FIXED)
    drop_zeros(graph, result);
  if (result->entries) scale_fragments(scope, bound, result, column_sums(graph, result));
}
