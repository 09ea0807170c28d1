/* Derivatives are taken along the class index, by differences that lead from the classes to the
 * edges between them. The transposed differences lead back, so the number of particles is kept and
 * nothing can grow without bound. */
#include "model/mechanisms/dispersion.h"

#include "expr/matrix.h"
#include "model/lowering/binding.h"
#include "model/lowering/rules.h"

enum { WIDEST_RADIUS = 3 };

/* By radius: the weights of the differences across 1, 3 and 5 steps. */
static const double STENCILS[WIDEST_RADIUS][WIDEST_RADIUS] = {
    {1}, {9.0 / 8, -1.0 / 24}, {75.0 / 64, -25.0 / 384, 3.0 / 640}};

/* The slope midway between values[above - 1] and values[above]. */
static double slope_at(const double *values, size_t above, size_t radius) {
  double slope = 0;
  for (size_t k = 0; k < radius; k++)
    slope += STENCILS[radius - 1][k] * (values[above + k] - values[above - 1 - k]);
  return slope;
}

/* Less than the widest near the ends, and where the sizes are too uneven to have a slope. */
static size_t radius_at(const Grid *grid, const double *sizes, size_t count, size_t above) {
  size_t radius = grid->high_order ? WIDEST_RADIUS : 1;
  while (radius > above || radius > count - above ||
         slope_at(sizes, above, radius) < slope_at(sizes, above, 1) / 2)
    radius--;
  return radius;
}

Expr dispersion_rate(Scope *scope, size_t compartment) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const BoundGrid *bound = grid_of(lowering, compartment);
  const Grid *grid = bound->grid;
  const double *edges = grid->axes[0].edges;
  size_t n = grid->count;

  double *widths = new_table(lowering, n), *gaps = new_table(lowering, n - 1);
  double *volumes = new_table(lowering, n - 1);
  for (size_t i = 0; i < n; i++)
    widths[i] = slope_at(edges, i + 1, radius_at(grid, edges, n + 1, i + 1));
  MatrixDraft to_edges = {0}, to_classes = {0};
  for (size_t edge = 1; edge < n; edge++) {
    size_t radius = radius_at(grid, grid->diameters, n, edge);
    gaps[edge - 1] = slope_at(grid->diameters, edge, radius);
    volumes[edge - 1] = volume_at_diameter(&grid->law, edges[edge]);
    for (size_t i = edge - radius; i < edge + radius; i++) {
      const double *stencil = STENCILS[radius - 1];
      double weight = i < edge ? -stencil[edge - 1 - i] : stencil[i - edge];
      matrix_add(&to_edges, edge - 1, i, 0, weight * gaps[edge - 1] / widths[i]);
      matrix_add(&to_classes, i, edge - 1, 0, -weight);
    }
  }
  Matrix rises = matrix_finish(graph, &to_edges, n - 1, n);
  Matrix gains = matrix_finish(graph, &to_classes, n, n - 1);

  Law law = compartment_of(scope, compartment)->dispersion;
  Particles faces = {{expr_table(graph, volumes, n - 1), expr_table(graph, edges + 1, n - 1)}};
  Expr gap = expr_table(graph, gaps, n - 1);
  Expr exchange =
      expr_multiply(graph, bind_law(scope, compartment, law, &faces),
                    expr_divide(graph, expr_number(graph, 1), expr_multiply(graph, gap, gap)));
  add_rule(lowering, (Rule){.values = exchange,
                            .weight = expr_number(graph, 1),
                            .grid = grid,
                            .label = law.label,
                            .fault = "is negative"});
  Expr numbers = expr_multiply(graph, scope->populations[compartment], bound->per_volume);
  Expr sinking = expr_multiply(graph, exchange, matrix_times(graph, rises, NO_EXPR, numbers));
  return expr_divide(graph, matrix_times(graph, gains, NO_EXPR, sinking), bound->per_volume);
}
