#include "model/moments/discretisation.h"

#include "model/mechanisms/aggregation.h"
#include "model/mechanisms/size_discretisation.h"
#include "model/mechanisms/size_tables.h"
#include "model/moments/cut_laws.h"
#include "model/moments/reconstruction.h"
#include "model/moments/sources.h"
#include "model/moments/transport.h"

typedef struct {
  SizeTables shared; /* first, for the mechanisms that all grids of sizes have in common */
  bool has_reconstruction;
  Reconstruction reconstruction;
} MomentTables;

static bool suits(const Grid *grid) { return grid->high_order; }

static void bind_tables(Lowering *lowering, BoundGrid *bound) {
  SIZE_DISCRETISATION.bind(lowering, bound);
  bound->tables = arena_allocate(&lowering->graph->arena, 1, sizeof(MomentTables));
}

static SizeCurve reconstructed(Lowering *lowering, const BoundGrid *bound, Expr amounts) {
  Graph *graph = lowering->graph;
  const Grid *grid = bound->grid;
  MomentTables *tables = bound->tables;
  if (!tables->has_reconstruction) tables->reconstruction = reconstruction_for(graph, grid);
  tables->has_reconstruction = true;
  amounts = expr_spread(graph, amounts, grid->count);
  Expr volumes = matrix_times(graph, tables->reconstruction.volumes, NO_EXPR, amounts);
  Node repair = {.op = OP_MONOTONE, .arguments = {volumes}, .length = (int32_t)grid->count};
  SizeCurve curve = {expr_make(graph, repair), grid->count, grid->axes[0].edges, grid->offset, {0}};
  for (size_t term = 0; term < SHAPE_TERMS; term++)
    curve.shape[term] = matrix_times(graph, tables->reconstruction.shape[term], NO_EXPR, amounts);
  return curve;
}

/* The closed top holds particles back over the last few classes. */
static Expr near_top(Lowering *lowering, const BoundGrid *bound, Expr amounts) {
  int32_t last = (int32_t)bound->grid->count - 1;
  return expr_add(lowering->graph, expr_shift(lowering->graph, amounts, last, 0),
                  expr_shift(lowering->graph, amounts, last - 1, 0));
}

const Discretisation MOMENT_DISCRETISATION = {
    .suits = suits,
    .bind = bind_tables,
    .shares = projected_shares,
    .share_fragments = project_breakage,
    .aggregation = aggregation_rate,
    .growth = transport_rate,
    .nuclei = projected_nuclei,
    .rate_in_classes = rate_with_cuts,
    .integral = integral_with_cuts,
    .curve = reconstructed,
    .volume_at_top = near_top,
};
