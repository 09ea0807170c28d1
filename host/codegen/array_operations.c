#include "codegen/array_operations.h"

#include <stdio.h>

/* `size` is the operator's second argument. */
static void print_call(Printer *printer, Expr e, const char *file, const char *size) {
  Node node = expr_node(printer->graph, e);
  const MatrixLayout *layout = op_is_matrix(node.op) ? node.data : NULL;
  Text call = {0};
  text_printf(&call, "%s%zu(member, %s", file, operator_for(printer, file, e), size);
  if (layout && layout->structure_size) {
    size_t offset = storage_indices(printer->storage, layout->structure, layout->structure_size);
    text_printf(&call, ", index + %s", offset_in_source(printer, offset).text);
  }
  for (size_t k = 0; k <= MAX_ARGUMENTS; k++) {
    Expr argument = k < MAX_ARGUMENTS ? node.arguments[k] : e;
    if (argument) text_printf(&call, ", %s", pointer_to(printer, place_of(printer, argument)).text);
  }
  print_line(printer, "%s);", call.data);
  text_free(&call);
}

static void print_sized_call(Printer *printer, Expr e, const char *file, size_t size) {
  char digits[24];
  snprintf(digits, sizeof digits, "%zu", size);
  print_call(printer, e, file, digits);
}

static void print_literal_call(Printer *printer, Expr e, const char *file) {
  Expr source = printer->graph->nodes[e].arguments[1];
  print_line(printer, "%s%zu(%s, %s);", file, operator_for(printer, file, e),
             pointer_to(printer, place_of(printer, source)).text,
             pointer_to(printer, place_of(printer, e)).text);
}

static bool part_has_work(const HostWork *host) {
  return host->product_count && host->products[host->product_count - 1].part == host->part;
}

static void print_convolution(Printer *printer, Expr e, HostWork *host) {
  bool by_team = printer->storage->target.team > 1;
  const char *file = by_team ? "team_convolution" : "convolution";
  if (!host->spreads) {
    print_call(printer, e, file, by_team ? "TEAM, PARTIAL_SUMS" : "TEAM");
    return;
  }
  Printer apart = *printer;
  apart.out = &host->convolutions;
  apart.blanks = NULL;
  text_printf(apart.out, "  if (part == %d)", host->part);
  print_call(&apart, e, file, by_team ? "members, PARTIAL_SUMS" : "members");
  if (!part_has_work(host))
    APPEND(host->products, host->product_count, (HostProduct){host->part, .spread = true});
}

static void leave_to_blas(Printer *printer, Expr e, HostWork *host) {
  Node node = expr_node(printer->graph, e);
  const MatrixLayout *layout = node.data;
  StoragePlace matrix = place_of(printer, node.arguments[0]);
  StoragePlace source = place_of(printer, node.arguments[1]), target = place_of(printer, e);
  for (size_t at = 0; at < layout->structure_size; at += BLOCK_NUMBERS) {
    const int32_t *block = layout->structure + at;
    HostProduct product = {.part = host->part,
                           .rows = (size_t)block[BLOCK_ROWS],
                           .columns = (size_t)block[BLOCK_COLUMNS],
                           .matrix = place_at(matrix, (size_t)block[BLOCK_OFFSET]),
                           .source = place_at(source, (size_t)block[BLOCK_COLUMN]),
                           .target = place_at(target, (size_t)block[BLOCK_ROW])};
    APPEND(host->products, host->product_count, product);
  }
}

void print_array_operation(Printer *printer, Expr e, HostWork *host) {
  static const char *const files[] = {[LAYOUT_PANELS] = "panel_product",
                                      [LAYOUT_SLICES] = "sparse_product",
                                      [LAYOUT_PAIRS] = "pairs",
                                      [LAYOUT_WIDE_PANELS] = "wide_panel_product",
                                      [LAYOUT_WIDE_PAIRS] = "wide_pairs",
                                      [LAYOUT_LITERAL_ROWS] = "literal_product",
                                      [LAYOUT_LITERAL_PAIRS] = "literal_pairs",
                                      [LAYOUT_COLUMNS] = "substitution",
                                      [LAYOUT_ROUNDS] = "rounds"};
  Node node = expr_node(printer->graph, e);
  if (node.op == OP_MONOTONE) {
    print_sized_call(printer, e, "monotone", (size_t)node.length);
    return;
  }
  const MatrixLayout *layout = node.data;
  printer->flops += layout->flops;
  if (layout->kind == LAYOUT_CONVOLUTION || layout->kind == LAYOUT_TEAM_CONVOLUTION)
    print_convolution(printer, e, host);
  else if (layout->kind == LAYOUT_DENSE)
    leave_to_blas(printer, e, host);
  else if (first_passed_argument(node))
    print_literal_call(printer, e, files[layout->kind]);
  else
    print_sized_call(printer, e, files[layout->kind], layout->rows);
}

bool end_part_if_due(HostWork *host) {
  bool due = part_has_work(host);
  host->part += due;
  return due;
}
