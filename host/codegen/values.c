#include "codegen/values.h"

#include "codegen/layout.h"
#include "expr/lists.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void print_line(Printer *printer, const char *format, ...) {
  char line[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  text_printf(printer->out, "%*s%s\n", 2 * printer->indent, "", line);
}

Operand number_in_source(Printer *printer, ptrdiff_t number) {
  Operand operand = {""};
  Blanks *blanks = printer->blanks;
  if (blanks) {
    snprintf(operand.text, sizeof operand.text, "%c%zu", BLANK, blanks->count);
    APPEND(blanks->numbers, blanks->count, (int32_t)number);
  } else {
    snprintf(operand.text, sizeof operand.text, "%td", number);
  }
  return operand;
}

Operand offset_in_source(Printer *printer, size_t offset) {
  return number_in_source(printer, (ptrdiff_t)offset);
}

Operand pointer_to(Printer *printer, StoragePlace place) {
  Operand operand = {""};
  snprintf(operand.text, sizeof operand.text, "%s + %.24s", space_name(place.space),
           offset_in_source(printer, place.offset).text);
  return operand;
}

Node node_as_printed(const Printer *printer, Expr e) {
  Node node = expr_node(printer->graph, e);
  Expr a = node.arguments[0], b = node.arguments[1];
  if (printer->forms && op_commutes(node.op) && printer->forms[a] > printer->forms[b]) {
    node.arguments[0] = b;
    node.arguments[1] = a;
  }
  return node;
}

StoragePlace place_of(Printer *printer, Expr e) {
  Node node = expr_node(printer->graph, e);
  Storage *storage = printer->storage;
  if (!printer->phases.slots[e].given) return printer->phases.slots[e].place;
  if (node_is_on_host(node)) return storage_table(storage, e);
  if (node.op == OP_STATE) return place_at(storage->state, (size_t)node.id);
  if (node.op == OP_HELD) return place_at(storage->held, (size_t)node.id);
  if (node.op == OP_PARAMETER && printer->reads_parameters)
    return (StoragePlace){SPACE_PARAMETERS, (size_t)node.id};
  StoragePlace place = storage->places[e];
  size_t into_copy = place.offset - storage->copied.from;
  if (!printer->reads_copies || into_copy >= storage->copied.count) return place;
  return (StoragePlace){SPACE_FAST, storage->copied.to + into_copy};
}

static bool is_variable(const Printer *printer, Expr e) {
  int block = printer->blocks[e];
  return block && (block == printer->scalar_block || block == printer->loop_block);
}

bool is_in_memory(const Printer *printer, Expr e) {
  const Slot *slot = &printer->phases.slots[e];
  return slot->given || (slot->stored && slot->phase < printer->phase);
}

Operand operand_of(Printer *printer, Expr e) {
  Node node = expr_node(printer->graph, e);
  Operand operand = {""};
  const char *literal = node.op == OP_TIME ? "time" : node.op == OP_STEP ? "step" : NULL;
  if (expr_is_number(printer->graph, e, 0)) literal = "ZERO";
  if (expr_is_number(printer->graph, e, 1)) literal = "ONE";
  if (literal) {
    snprintf(operand.text, sizeof operand.text, "%s", literal);
  } else if (node.op == OP_TRIAL) {
    snprintf(operand.text, sizeof operand.text, "trial%d", node.id);
  } else if (is_variable(printer, e) || !is_in_memory(printer, e)) {
    snprintf(operand.text, sizeof operand.text, "v%d", printer->names[e]);
  } else {
    StoragePlace place = place_of(printer, e);
    snprintf(operand.text, sizeof operand.text, "%s%s[%.24s%s]",
             place.space == SPACE_TABLE ? "(real)" : "", space_name(place.space),
             offset_in_source(printer, place.offset).text, node.length ? " + i" : "");
  }
  return operand;
}

size_t operator_for(Printer *printer, const char *file, Expr e) {
  Node node = expr_node(printer->graph, e);
  Operator wanted = {.file = file};
  if (op_is_matrix(node.op)) wanted.defines = ((const MatrixLayout *)node.data)->defines;
  for (size_t k = first_passed_argument(node); k < MAX_ARGUMENTS; k++)
    if (node.arguments[k] && printer->graph->nodes[node.arguments[k]].length)
      wanted.spaces[k] = place_of(printer, node.arguments[k]).space;
  if (node.length) wanted.spaces[MAX_ARGUMENTS] = place_of(printer, e).space;
  Operators *operators = printer->operators;
  for (size_t i = 0; i < operators->count; i++)
    if (strcmp(operators->items[i].file, file) == 0 &&
        operators->items[i].defines == wanted.defines &&
        memcmp(operators->items[i].spaces, wanted.spaces, sizeof wanted.spaces) == 0)
      return i;
  APPEND(operators->items, operators->count, wanted);
  return operators->count - 1;
}

/* Indices i + shift for i in [first, end), and -1 elsewhere, need no table. */
static bool is_shift(const int32_t *indices, int32_t count, int32_t *first, int32_t *end) {
  for (*first = 0; *first < count && indices[*first] < 0;) ++*first;
  for (*end = *first; *end < count && indices[*end] - *end == indices[*first] - *first;) ++*end;
  for (int32_t i = *end; i < count; i++)
    if (indices[i] >= 0) return false;
  return *first < *end;
}

static void print_gather(Printer *printer, Node node) {
  const int32_t *indices = node.data;
  Text *out = printer->out;
  int32_t first = 0, end = 0, shift = 0;
  char position[64] = "";
  if (!node.length) {
    shift = indices[0];
    if (shift < 0) {
      text_append(out, "ZERO");
      return;
    }
  } else if (is_shift(indices, node.length, &first, &end)) {
    snprintf(position, sizeof position, " + i");
    shift = indices[first] - first;
    if (first > 0 || end < node.length)
      text_printf(out, "i < %s || i >= %s ? ZERO : ", number_in_source(printer, first).text,
                  number_in_source(printer, end).text);
  } else {
    size_t offset = storage_indices(printer->storage, indices, (size_t)node.length);
    Operand list = offset_in_source(printer, offset);
    snprintf(position, sizeof position, " + index[%.24s + i]", list.text);
    bool gaps = false;
    for (int32_t i = 0; i < node.length; i++) gaps = gaps || indices[i] < 0;
    if (gaps) text_printf(out, "index[%s + i] < 0 ? ZERO : ", list.text);
  }
  if (!printer->graph->nodes[node.arguments[0]].length) {
    text_append(out, operand_of(printer, node.arguments[0]).text);
    return;
  }
  StoragePlace source = place_of(printer, node.arguments[0]);
  text_printf(out, "%s[%s%s]", space_name(source.space),
              number_in_source(printer, (ptrdiff_t)source.offset + shift).text, position);
}

static void print_quantile(Printer *printer, Expr e) {
  Node node = expr_node(printer->graph, e);
  StoragePlace amounts = place_of(printer, node.arguments[0]),
               edges = place_of(printer, node.arguments[1]);
  text_printf(printer->out, "quantile%zu(%zu, %s, %s, %s)", operator_for(printer, "quantile", e),
              expr_size(printer->graph, node.arguments[0]), pointer_to(printer, amounts).text,
              pointer_to(printer, edges).text, operand_of(printer, node.arguments[2]).text);
}

static void print_list_operation(Printer *printer, Node node) {
  const NumberList *list = node.data;
  const char *file = node.op == OP_RANK ? "rank" : "element";
  text_printf(printer->out, "%s%zu(%s, table + %s, %s", file, operator_for(printer, file, NO_EXPR),
              offset_in_source(printer, list->count).text,
              offset_in_source(printer, storage_list(printer->storage, list)).text,
              operand_of(printer, node.arguments[0]).text);
  text_append(printer->out, node.op != OP_RANK ? ")" : node.id ? ", true)" : ", false)");
}

/* NOLINTNEXTLINE(misc-no-recursion): bisections nest at most MAX_BISECTION_DEPTH deep */
static void print_bisection(Printer *printer, Expr e) {
  Node node = expr_node(printer->graph, e);
  int name = printer->names[e], depth = node.id;
  Operand low = operand_of(printer, node.arguments[1]),
          high = operand_of(printer, node.arguments[2]);
  print_line(printer, "real low%d = %s, high%d = %s;", name, low.text, name, high.text);
  print_line(printer, "for (int halving = 0; halving < %d; halving++) {", (int)node.number);
  printer->indent++;
  print_line(printer, "const real trial%d = NUMBER(0.5) * (low%d + high%d);", depth, name, name);
  ExprList body = bisection_body(printer->graph, e);
  for (size_t i = 0; i < body.count; i++)
    if (printer->graph->nodes[body.items[i]].op != OP_TRIAL) print_value(printer, body.items[i]);
  release(body.items);
  print_line(printer, "const mask short_of = %s < ZERO;",
             operand_of(printer, node.arguments[0]).text);
  print_line(printer, "low%d = short_of ? trial%d : low%d;", name, depth, name);
  print_line(printer, "high%d = short_of ? high%d : trial%d;", name, name, depth);
  printer->indent--;
  print_line(printer, "}");
  print_line(printer, "const real v%d = NUMBER(0.5) * (low%d + high%d);", name, name, name);
}

/* NOLINTNEXTLINE(misc-no-recursion): through print_bisection */
void print_value(Printer *printer, Expr e) {
  Node node = node_as_printed(printer, e);
  if (node.op == OP_BISECT) {
    print_bisection(printer, e);
    return;
  }
  text_printf(printer->out, "%*sconst real v%d = ", 2 * printer->indent, "", printer->names[e]);
  if (node.op == OP_GATHER) {
    print_gather(printer, node);
  } else if (node.op == OP_QUANTILE) {
    print_quantile(printer, e);
  } else if (op_reads_list(node.op)) {
    print_list_operation(printer, node);
  } else {
    Operand operands[MAX_ARGUMENTS] = {{""}};
    size_t count = absorbs_exponent(printer->graph, node) ? 1 : MAX_ARGUMENTS;
    for (size_t k = 0; k < count && node.arguments[k]; k++)
      operands[k] = operand_of(printer, node.arguments[k]);
    print_operation(printer->out, printer->graph, node, operands);
    if (node.op != OP_SELECT) printer->flops += (double)expr_size(printer->graph, e);
  }
  text_append(printer->out, ";\n");
}

void print_values(Printer *printer, const Expr *roots, size_t count, bool elements) {
  const Graph *graph = printer->graph;
  ExprList nodes = printer->phases.nodes;
  bool *wanted = allocate(graph->count, sizeof *wanted);
  for (size_t i = 0; i < count; i++) wanted[roots[i]] = true;
  for (size_t i = nodes.count; i-- > 0;) {
    Expr e = nodes.items[i];
    if (is_variable(printer, e) || is_in_memory(printer, e)) wanted[e] = false;
    for (size_t k = 0; wanted[e] && k < MAX_ARGUMENTS; k++)
      wanted[graph->nodes[e].arguments[k]] = true;
  }
  for (size_t i = 0; i < nodes.count; i++) {
    Expr e = nodes.items[i];
    const Node *node = &graph->nodes[e];
    if (!wanted[e] || node->trials || (node->length && !elements)) continue;
    print_value(printer, e);
    printer->blocks[e] = printer->loop_block ? printer->loop_block : printer->scalar_block;
  }
  release(wanted);
}
