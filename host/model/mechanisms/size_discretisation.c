#include "model/mechanisms/size_discretisation.h"

#include "model/grid/size_grid.h"
#include "model/mechanisms/aggregation.h"
#include "model/mechanisms/breakage.h"
#include "model/mechanisms/growth.h"
#include "model/mechanisms/nucleation.h"
#include "model/mechanisms/size_start.h"
#include "model/mechanisms/size_tables.h"

static bool suits(const Grid *grid) { return grid->kind == &SIZE_GRID; }

static void bind_edges(Lowering *lowering, BoundGrid *bound) {
  Graph *graph = lowering->graph;
  const Grid *grid = bound->grid;
  size_t count = grid->count + 1;
  double *volumes = new_table(lowering, count);
  for (size_t i = 0; i < count; i++)
    volumes[i] = volume_at_diameter(&grid->law, grid->axes[0].edges[i]);
  bound->edges = (Particles){
      {expr_table(graph, volumes, count), expr_table(graph, grid->axes[0].edges, count)}};
  bound->tables = arena_allocate(&graph->arena, 1, sizeof(SizeTables));
}

static SizeCurve even_in_classes(Lowering *lowering, const BoundGrid *bound, Expr amounts) {
  const Grid *grid = bound->grid;
  SizeCurve curve = {.volumes = amounts, .count = grid->count, .edges = grid->axes[0].edges};
  if (curve.edges[0] > 0) return curve;
  /* Size 0 has no logarithm. */
  double *edges = new_table(lowering, grid->count + 1);
  for (size_t i = 0; i <= grid->count; i++) edges[i] = i ? curve.edges[i] : grid->diameters[0] / 2;
  curve.edges = edges;
  return curve;
}

static Expr in_top_class(Lowering *lowering, const BoundGrid *bound, Expr amounts) {
  return expr_shift(lowering->graph, amounts, (int32_t)bound->grid->count - 1, 0);
}

const Discretisation SIZE_DISCRETISATION = {
    .suits = suits,
    .bind = bind_edges,
    .shares = shares_between_edges,
    .share_fragments = share_among_smaller,
    .aggregation = aggregation_rate,
    .growth = growth_rate,
    .nuclei = nuclei_between_pivots,
    .curve = even_in_classes,
    .volume_at_top = in_top_class,
};
