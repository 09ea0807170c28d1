#include "model/mechanisms/tensor.h"

#include "expr/matrix.h"
#include "problem/size_bins.h"

struct SizeOrder {
  Matrix binning;
  const double *edges;
};

void bind_tensor_grid(Lowering *lowering, BoundGrid *bound) {
  const Grid *grid = bound->grid;
  bound->tables = arena_allocate(&lowering->graph->arena, 1, sizeof(TensorTables));
  for (size_t axis = 0; axis < grid->axis_count; axis++) {
    double *volumes = new_table(lowering, grid->count);
    for (size_t i = 0; i < grid->count; i++) volumes[i] = component_of(grid, i, axis);
    bound->pivots.fields[FIELD_FIRST_AXIS + axis] =
        expr_table(lowering->graph, volumes, grid->count);
  }
}

/* Keeps the bins that hold a class, and one for each gap between them. */
static SizeOrder *order_by_size(Lowering *lowering, const BoundGrid *bound) {
  const Grid *grid = bound->grid;
  Graph *graph = lowering->graph;
  ClassGrid cells = grid_describe(bound->whole);
  SizeBins bins = size_bins(&cells, &graph->arena);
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
  *order = (SizeOrder){matrix_finish(graph, &draft, count - 1, grid->count), edges};
  return order;
}

SizeCurve tensor_curve(Lowering *lowering, const BoundGrid *bound, Expr amounts) {
  TensorTables *tables = tensor_tables(bound);
  if (!tables->sizes) tables->sizes = order_by_size(lowering, bound);
  Matrix binning = tables->sizes->binning;
  return (SizeCurve){.volumes = matrix_times(lowering->graph, binning, NO_EXPR, amounts),
                     .count = binning.pattern->rows,
                     .edges = tables->sizes->edges};
}

Expr upper_face(Lowering *lowering, const BoundGrid *bound, size_t axis) {
  const Axis *along = &bound->grid->axes[axis];
  return expr_binary(lowering->graph, OP_LESS_EQUAL,
                     expr_number(lowering->graph, along->pivots[along->count - 1]),
                     bound->pivots.fields[FIELD_FIRST_AXIS + axis]);
}

Expr on_fullest_upper_face(Lowering *lowering, const BoundGrid *bound, Expr amounts) {
  Graph *graph = lowering->graph;
  Expr most = expr_dot(graph, upper_face(lowering, bound, 0), amounts);
  for (size_t axis = 1; axis < bound->grid->axis_count; axis++)
    most = expr_binary(graph, OP_MAX, most,
                       expr_dot(graph, upper_face(lowering, bound, axis), amounts));
  return most;
}
