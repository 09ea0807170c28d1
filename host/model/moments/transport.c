/* A particle that grows by a little is shared anew, so the pivots around it gain at the slopes of
 * their weights. On an even grid that is the upwind scheme of fifth order. On any grid the first
 * six moments of size change exactly as the law says, the volume among them. The top is closed. */
#include "model/moments/transport.h"

#include "base/polynomials.h"
#include "model/grid/sharing.h"
#include "model/lowering/binding.h"
#include "model/lowering/rules.h"

enum { AHEAD = SHARING_PIVOTS / 2, BEHIND = AHEAD - 1 };

static Matrix rising_matrix(Graph *graph, const Grid *grid) {
  MatrixDraft draft = {0};
  for (size_t j = 0; j + 1 < grid->count; j++) {
    ClassRange stencil = stencil_for_rising(grid, j);
    double slopes[SHARING_PIVOTS];
    sharing_slopes(grid, stencil, j, slopes);
    for (size_t i = stencil.first; i < stencil.end; i++)
      matrix_add(&draft, i, j, 0, slopes[i - stencil.first] * grid->volumes[i] / grid->volumes[j]);
  }
  return matrix_finish(graph, &draft, grid->count, grid->count);
}

/* Below the lowest edge the pivots go on as their mirror images. */
static double pivot_or_image(const Grid *grid, long index) {
  if (index >= 0) return grid->diameters[index];
  long last = (long)grid->count - 1, image = -1 - index;
  double beyond = image > last ? (double)(image - last) * grid->diameters[last] : 0;
  return 2 * grid->axes[0].edges[0] - grid->diameters[image > last ? last : image] - beyond;
}

/* Adds `share` of the slopes at the pivot `from` to changes[class], for the classes that exist. */
static void add_sinking(const Grid *grid, long from, double share, double *changes) {
  long end = from + BEHIND + 1 < (long)grid->count ? from + BEHIND + 1 : (long)grid->count;
  long first = end - SHARING_PIVOTS;
  double nodes[SHARING_PIVOTS], slopes[SHARING_PIVOTS];
  for (long i = first; i < end; i++) nodes[i - first] = pivot_or_image(grid, i);
  lagrange_slopes(nodes, SHARING_PIVOTS, (size_t)(from - first), slopes);
  for (long i = first < 0 ? 0 : first; i < end; i++) changes[i] += share * slopes[i - first];
}

/* What reaches the images is gone. Their own flux is extrapolated from the first two classes, so
 * that the edge reflects nothing. */
static Matrix sinking_matrix(Graph *graph, const Grid *grid) {
  MatrixDraft draft = {0};
  double *changes = allocate(grid->count, sizeof *changes);
  for (size_t j = 0; j < grid->count; j++) {
    add_sinking(grid, (long)j, 1, changes);
    for (long depth = 1; j < 2 && depth <= BEHIND; depth++)
      add_sinking(grid, -depth, (double)(j ? -depth : depth + 1), changes);
    for (size_t i = j > SHARING_PIVOTS ? j - SHARING_PIVOTS : 0; i < grid->count && i <= j + BEHIND;
         i++) {
      matrix_add(&draft, i, j, 0, changes[i] * grid->volumes[i] / grid->volumes[j]);
      changes[i] = 0;
    }
  }
  release(changes);
  return matrix_finish(graph, &draft, grid->count, grid->count);
}

Expr transport_rate(Scope *scope, size_t compartment) {
  Lowering *lowering = scope->lowering;
  Graph *graph = lowering->graph;
  const BoundGrid *bound = grid_of(lowering, compartment);
  Law law = compartment_of(scope, compartment)->growth;
  Expr speed = bind_law(scope, compartment, law, &bound->pivots);
  add_rule(lowering, (Rule){.values = expr_unary(graph, OP_ABS, speed),
                            .label = law.label,
                            .grid = bound->grid,
                            .nominal_only = true});
  Expr y = scope->populations[compartment], zero = expr_number(graph, 0);
  Expr rising = expr_multiply(graph, expr_binary(graph, OP_MAX, speed, zero), y);
  Expr sinking = expr_multiply(graph, expr_binary(graph, OP_MIN, speed, zero), y);
  return expr_add(graph, matrix_times(graph, rising_matrix(graph, bound->grid), NO_EXPR, rising),
                  matrix_times(graph, sinking_matrix(graph, bound->grid), NO_EXPR, sinking));
}
