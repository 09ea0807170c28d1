/* A tensor grid as the laws and the outputs see it. */
#include "model/mechanisms/tensor.h"

#include "expr/matrix.h"
#include "expr/support.h"
#include "problem/size_bins.h"

#include <stdlib.h>

/* A pruned grid needs tables for its neighbours, and a new kernel whenever the set changes. */
static const double MOST_KEPT_BY_PRUNING = 0.7;

struct SizeOrder {
  Matrix binning;
  Expr edges;
};

void bind_tensor_grid(Lowering *lowering) {
  const Grid *grid = lowering->grid;
  lowering->tensor = arena_allocate(&lowering->graph->arena, 1, sizeof *lowering->tensor);
  for (size_t axis = 0; axis < grid->axis_count; axis++) {
    double *volumes = new_table(lowering, grid->count);
    for (size_t i = 0; i < grid->count; i++) volumes[i] = component_of(grid, i, axis);
    lowering->pivots.fields[FIELD_FIRST_AXIS + axis] =
        expr_table(lowering->graph, volumes, grid->count);
  }
}

/* Keeps the bins that hold a class, and one for each gap between them. */
static SizeOrder *order_by_size(Lowering *lowering) {
  const Grid *grid = lowering->grid;
  Graph *graph = lowering->graph;
  SizeBins bins = size_bins(&lowering->process->shape, &graph->arena);
  bool *used = arena_allocate(&graph->arena, bins.count + 1, sizeof *used);
  for (size_t i = 0; i < grid->count; i++) used[bins.bin_of[cell_of(grid, i)]] = true;
  int32_t *row = new_indices(lowering, bins.count + 1);
  double *edges = new_table(lowering, bins.count + 1);
  size_t count = 0;
  for (size_t edge = 0; edge <= bins.count; edge++) {
    row[edge] = (int32_t)count;
    if (used[edge] || (edge && used[edge - 1])) edges[count++] = bins.edges[edge];
  }
  MatrixDraft draft = {0};
  for (size_t i = 0; i < grid->count; i++)
    matrix_add(&draft, (size_t)row[bins.bin_of[cell_of(grid, i)]], i, 0, 1);
  SizeOrder *order = arena_allocate(&graph->arena, 1, sizeof *order);
  *order = (SizeOrder){matrix_finish(graph, &draft, count - 1, grid->count),
                       expr_table(graph, edges, count)};
  return order;
}

Expr amounts_by_size(Lowering *lowering, Expr amounts, Expr *edges) {
  if (!lowering->tensor->sizes) lowering->tensor->sizes = order_by_size(lowering);
  *edges = lowering->tensor->sizes->edges;
  return matrix_times(lowering->graph, lowering->tensor->sizes->binning, NO_EXPR, amounts);
}

Expr amounts_in_cells(Lowering *lowering, Expr amounts) {
  const Grid *grid = lowering->grid;
  if (!grid->classes) return amounts;
  return expr_gather(lowering->graph, amounts, grid->classes, cell_count(grid));
}

Expr upper_face(Lowering *lowering, size_t axis) {
  const Axis *along = &lowering->grid->axes[axis];
  return expr_binary(lowering->graph, OP_LESS_EQUAL,
                     expr_number(lowering->graph, along->pivots[along->count - 1]),
                     lowering->pivots.fields[FIELD_FIRST_AXIS + axis]);
}

bool *reachable_cells(Lowering *lowering) {
  ExprList *sources = &lowering->tensor->shapes;
  for (size_t c = 0; c < lowering->process->compartment_count; c++) {
    APPEND(sources->items, sources->count, lowering->system->variables[c].rate);
    APPEND(sources->items, sources->count, lowering->system->variables[c].updated);
  }
  size_t cells = lowering->grid->count, count = 0;
  bool *reached = expr_support(lowering->graph, sources->items, sources->count, cells);
  for (size_t i = 0; i < cells; i++) count += reached[i];
  if (count && (double)count <= MOST_KEPT_BY_PRUNING * (double)cells) return reached;
  release(reached);
  return NULL;
}
