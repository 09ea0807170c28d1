#include "codegen/literals.h"

#include "base/text.h"
#include "expr/evaluate.h"

#include <float.h>
#include <math.h>

enum { MOST_LITERALS = 8192 };

/* Rounds the entries as the table would hold them. False if one has no literal. */
static bool round_entries(double *entries, size_t count, bool single) {
  for (size_t i = 0; i < count; i++) {
    if (!(fabs(entries[i]) <= (single ? FLT_MAX : DBL_MAX))) return false;
    if (single) entries[i] = (float)entries[i];
    if (fabs(entries[i]) < (single ? FLT_MIN : DBL_MIN)) entries[i] = 0;
  }
  return true;
}

static void print_entry(Text *out, MatrixLayout *layout, size_t column, double entry) {
  if (entry == 0) return;
  text_printf(out, " LITERAL(%zu, %a)", column, entry);
  layout->flops += 2;
}

static void print_product(Text *out, MatrixLayout *layout, const Pattern *pattern,
                          const double *entries) {
  for (size_t row = 0; row < pattern->rows; row++) {
    text_printf(out, " \\\n  LITERAL_ROW(%zu,", row);
    for (size_t k = 0; k < pattern->count; k++)
      if ((size_t)pattern->row[k] == row)
        print_entry(out, layout, (size_t)pattern->column[k], entries[k]);
    text_append(out, ")");
  }
}

static void print_pairs(Text *out, MatrixLayout *layout, size_t n, const double *entries) {
  for (size_t row = 0; row < n; row++) {
    text_printf(out, " \\\n  LITERAL_ROW(%zu, %zu,", row, n);
    for (size_t column = 0; column < n; column++) {
      if (column == row) text_printf(out, ", %a,", entries[n * n + row]);
      print_entry(out, layout, column, entries[row * n + column]);
    }
    text_append(out, ")");
  }
  layout->flops += 2 * (double)n;
}

const MatrixLayout *literal_layout(Graph *graph, Node node, const Target *target) {
  Expr matrix = node.arguments[0];
  size_t count = expr_size(graph, matrix);
  if (!target->unrolled || (node.op != OP_PRODUCT && node.op != OP_PAIRS) ||
      !node_is_on_host(expr_node(graph, matrix)) || count > MOST_LITERALS ||
      (size_t)node.length > MOST_LITERALS)
    return NULL;
  double *entries = expr_evaluate(graph, matrix, &(Bindings){0});
  MatrixLayout *layout = NULL;
  if (round_entries(entries, count, target->single)) {
    layout = arena_allocate(&graph->arena, 1, sizeof *layout);
    layout->kind = node.op == OP_PAIRS ? LAYOUT_LITERAL_PAIRS : LAYOUT_LITERAL_ROWS;
    Text text = {0};
    text_append(&text, "#define MATRIX");
    if (node.op == OP_PAIRS)
      print_pairs(&text, layout, (size_t)node.length / 2, entries);
    else
      print_product(&text, layout, node.data, entries);
    text_append(&text, "\n");
    layout->defines = arena_adopt(&graph->arena, text.data);
  }
  release(entries);
  return layout;
}
