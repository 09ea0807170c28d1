#include "expr/matrix.h"

void matrix_add(MatrixDraft *draft, size_t row, size_t column, size_t source, double weight) {
  if (weight == 0) return;
  size_t at = draft->count;
  draft->row = grow_array(draft->row, at, sizeof *draft->row);
  draft->column = grow_array(draft->column, at, sizeof *draft->column);
  draft->source = grow_array(draft->source, at, sizeof *draft->source);
  APPEND(draft->weight, draft->count, weight);
  draft->row[at] = (int32_t)row;
  draft->column[at] = (int32_t)column;
  draft->source[at] = (int32_t)source;
}

Matrix matrix_finish(Graph *graph, MatrixDraft *draft, size_t rows, size_t columns) {
  Arena *arena = &graph->arena;
  Pattern *pattern = arena_allocate(arena, 1, sizeof *pattern);
  *pattern = (Pattern){rows, columns, draft->count, arena_adopt(arena, draft->row),
                       arena_adopt(arena, draft->column)};
  Matrix matrix = {pattern, arena_adopt(arena, draft->source), NO_EXPR};
  if (draft->count)
    matrix.weights = expr_table(graph, arena_adopt(arena, draft->weight), draft->count);
  *draft = (MatrixDraft){0};
  return matrix;
}

Expr matrix_times(Graph *graph, Matrix matrix, Expr sources, Expr vector) {
  Expr entries = matrix.weights;
  if (entries && sources)
    entries = expr_multiply(graph, entries,
                            expr_gather(graph, sources, matrix.source, matrix.pattern->count));
  return expr_product(graph, matrix.pattern, entries, vector);
}
