#include "codegen/routine.h"

#include "base/embedded.h"
#include "codegen/rolled.h"

#include <stdlib.h>

enum { LONGEST_UNROLLED = 256 };

void print_kernel_file(Text *out, const char *name) {
  char *path = format_string("kernels/%s.cl", name);
  text_printf(out, "\n/* ---- %s ---- */\n%s", path, embedded_find(path)->data);
  release(path);
}

/* OpenCL 1.2 has no pointer that serves all address spaces, so each use gets its own copy. */
void print_operators(Text *out, const Operators *operators) {
  static const char *const roles[] = {"FIRST", "SECOND", "THIRD", "TARGET"};
  for (size_t i = 0; i < operators->count; i++) {
    const Operator *use = &operators->items[i];
    text_printf(out, "\n#define OPERATOR %s%zu\n%s", use->file, i,
                use->defines ? use->defines : "");
    for (size_t k = 0; k < COUNT_OF(roles); k++)
      text_printf(out, "#define %s %s\n", roles[k], space_type(use->spaces[k]));
    char *name = format_string("operators/%s", use->file);
    print_kernel_file(out, name);
    release(name);
    text_append(out, "#undef OPERATOR\n");
    for (size_t k = 0; k < COUNT_OF(roles); k++) text_printf(out, "#undef %s\n", roles[k]);
  }
}

static void print_store(Printer *printer, RoutineStore store) {
  bool vector = printer->graph->nodes[store.value].length;
  print_line(printer, "%s%s[%zu%s] = %s;",
             vector || store.place.space == SPACE_ANSWER ? "" : "if (member == 0) ",
             space_name(store.place.space), store.place.offset, vector ? " + i" : "",
             operand_of(printer, store.value).text);
}

/* The work of one phase on values of one length: stores, and reductions, which have no place. */
typedef struct {
  RoutineStore *items;
  size_t count;
} PhaseTasks;

static Expr operand_of_task(const Graph *graph, RoutineStore task) {
  return task.place.space ? task.value : graph->nodes[task.value].arguments[0];
}

static PhaseTasks tasks_of_phase(const Printer *printer, const Routine *routine) {
  PhaseTasks tasks = {0};
  for (size_t i = 0; i < printer->phases.nodes.count; i++) {
    Expr e = printer->phases.nodes.items[i];
    const Slot *slot = &printer->phases.slots[e];
    Op op = printer->graph->nodes[e].op;
    if (slot->given || slot->phase != printer->phase || op_fills_array(op)) continue;
    if (op_is_reduction(op))
      APPEND(tasks.items, tasks.count, (RoutineStore){.value = e});
    else if (slot->stored)
      APPEND(tasks.items, tasks.count, (RoutineStore){e, slot->place});
  }
  for (size_t i = 0; i < routine->store_count; i++)
    if (printer->phases.slots[routine->stores[i].value].ready == printer->phase)
      APPEND(tasks.items, tasks.count, routine->stores[i]);
  return tasks;
}

/* Ends a phase: all its reductions share barriers, and the last of those serves the phase too. */
static void print_reductions(Printer *printer, ExprList reductions) {
  for (size_t first = 0; first < reductions.count; first += FUSED_REDUCTIONS) {
    size_t end = first + FUSED_REDUCTIONS, sums = 0;
    if (end > reductions.count) end = reductions.count;
    Text names = {0};
    for (size_t i = first; i < end; i++) {
      sums += printer->graph->nodes[reductions.items[i]].op == OP_SUM;
      text_printf(&names, ", v%d", printer->names[reductions.items[i]]);
    }
    print_line(printer, "REDUCE(%s, %zu, %zu%s);", printer->sync, end - first, sums, names.data);
    text_free(&names);
  }
  for (size_t i = 0; i < reductions.count; i++) {
    Expr e = reductions.items[i];
    const Slot *slot = &printer->phases.slots[e];
    printer->blocks[e] = printer->scalar_block;
    if (slot->stored) print_store(printer, (RoutineStore){e, slot->place});
  }
}

/* The sums come first. */
static ExprList reductions_of_phase(const Printer *printer) {
  static const Op kinds[] = {OP_SUM, OP_LARGEST};
  ExprList reductions = {0};
  for (size_t kind = 0; kind < COUNT_OF(kinds); kind++)
    for (size_t i = 0; i < printer->phases.nodes.count; i++) {
      Expr e = printer->phases.nodes.items[i];
      const Slot *slot = &printer->phases.slots[e];
      if (!slot->given && slot->phase == printer->phase &&
          printer->graph->nodes[e].op == kinds[kind])
        APPEND(reductions.items, reductions.count, e);
    }
  return reductions;
}

/* Tasks of the same length share a loop. Those of the leader alone count as a length too. */
enum { LEADER_ALONE = -1 };

static int32_t loop_of_task(const Printer *printer, RoutineStore task) {
  if (task.place.space && task.place.space != SPACE_ANSWER &&
      printer->phases.slots[task.value].by_leader)
    return LEADER_ALONE;
  return printer->graph->nodes[operand_of_task(printer->graph, task)].length;
}

static void print_loop(Printer *printer, PhaseTasks tasks, int32_t length, bool unrolled) {
  const Graph *graph = printer->graph;
  Expr *operands = allocate(tasks.count, sizeof *operands);
  for (size_t i = 0; i < tasks.count; i++) operands[i] = operand_of_task(graph, tasks.items[i]);
  if (length != LEADER_ALONE) print_values(printer, operands, tasks.count, false);
  for (size_t i = 0; i < tasks.count; i++)
    if (!tasks.items[i].place.space)
      print_line(printer, "real v%d = ZERO;", printer->names[tasks.items[i].value]);
  if (length) {
    if (length == LEADER_ALONE)
      print_line(printer, "if (member == 0) {");
    else
      print_line(printer, "%sFOR_SHARE(i, %d) {", unrolled ? "UNROLL " : "ROLLED_IN_TEAMS ",
                 length);
    printer->indent++;
    printer->loop_block = ++printer->block_count;
    print_values(printer, operands, tasks.count, true);
  }
  for (size_t i = 0; i < tasks.count; i++) {
    RoutineStore task = tasks.items[i];
    int name = printer->names[task.value];
    Operand term = operand_of(printer, operands[i]);
    const char *alone = length ? "" : "if (member == 0) ";
    if (task.place.space)
      print_store(printer, task);
    else if (graph->nodes[task.value].op == OP_SUM)
      print_line(printer, "%sv%d += %s;", alone, name, term.text);
    else
      print_line(printer, "v%d = larger(v%d, %s);", name, name, term.text);
  }
  if (length) {
    printer->loop_block = 0;
    printer->indent--;
    print_line(printer, "}");
  }
  release(operands);
}

static void print_loops(Printer *printer, const Routine *routine) {
  bool unrolls = printer->storage->target.unrolled && routine->level > LEVEL_INSTANCE;
  PhaseTasks left = tasks_of_phase(printer, routine),
             same = {allocate(left.count, sizeof(RoutineStore)), 0};
  while (left.count) {
    int32_t length = loop_of_task(printer, left.items[0]);
    size_t others = 0;
    same.count = 0;
    for (size_t i = 0; i < left.count; i++) {
      bool joins = loop_of_task(printer, left.items[i]) == length;
      *(joins ? &same.items[same.count++] : &left.items[others++]) = left.items[i];
    }
    left.count = others;
    print_loop(printer, same, length, unrolls && length <= LONGEST_UNROLLED);
  }
  release(left.items);
  release(same.items);
}

static void print_array_operations(Printer *printer, HostWork *host) {
  for (size_t i = 0; i < printer->phases.nodes.count; i++) {
    Expr e = printer->phases.nodes.items[i];
    const Slot *slot = &printer->phases.slots[e];
    if (!slot->given && slot->phase == printer->phase &&
        op_fills_array(printer->graph->nodes[e].op))
      print_array_operation(printer, e, host);
  }
}

static void print_straight(Printer *printer, const Routine *routine, HostWork *host) {
  int name_count = 0;
  for (size_t i = 0; i < printer->phases.nodes.count; i++) {
    Expr e = printer->phases.nodes.items[i];
    if (!printer->phases.slots[e].given) printer->names[e] = ++name_count;
  }
  if (routine->split) print_line(printer, "if (part == 0) {");
  for (; printer->phase < printer->phases.count; printer->phase++) {
    print_loops(printer, routine);
    print_array_operations(printer, host);
    ExprList reductions = reductions_of_phase(printer);
    print_reductions(printer, reductions);
    if (end_part_if_due(host)) {
      print_line(printer, "} else if (part == %d) {", host->part);
      printer->scalar_block = ++printer->block_count;
    } else if (printer->phase + 1 < printer->phases.count &&
               (!reductions.count || routine->split)) {
      print_line(printer, "%s();", printer->sync);
    }
    release(reductions.items);
  }
  if (routine->split) print_line(printer, "}");
}

static bool writes_record(const Routine *routine, const Phases *phases) {
  bool writes = false;
  for (size_t i = 0; i < routine->store_count; i++)
    writes = writes || routine->stores[i].place.space == SPACE_KEPT;
  for (size_t i = 0; i < phases->nodes.count; i++)
    writes = writes || phases->slots[phases->nodes.items[i]].place.space == SPACE_KEPT;
  return writes;
}

RoutineCost print_routine(Text *out, const char *signature, const Routine *routine,
                          Storage *storage, Operators *operators) {
  Tasks tasks;
  bool rolled = tasks_plan(&tasks, storage, routine);
  Printer printer = {.storage = storage,
                     .graph = storage->graph,
                     .operators = operators,
                     .phases = rolled ? tasks.phases : phases_plan(storage, routine),
                     .reads_parameters = routine->level == LEVEL_INSTANCE,
                     .reads_copies = routine->reads_copies,
                     .out = out,
                     .indent = 1,
                     .names = allocate(storage->graph->count, sizeof(int)),
                     .blocks = allocate(storage->graph->count, sizeof(int)),
                     .scalar_block = 1,
                     .block_count = 1};
  bool writes = writes_record(routine, &printer.phases);
  printer.sync = writes ? "SYNC" : "FAST_SYNC";
  size_t nodes = printer.phases.nodes.count;
  HostWork host = {.spreads = routine->split && storage->target.spread};
  if (rolled) {
    print_rolled(&printer, signature, routine, &tasks, &host);
    tasks_free(&tasks);
  } else {
    text_printf(out, "\nINLINE void %s {\n", signature);
    print_straight(&printer, routine, &host);
    text_append(out, "}\n");
    phases_free(&printer.phases);
  }
  if (host.spreads)
    text_printf(out,
                "\nINLINE void convolutions(const int member, const int members, SHARED_TABLES,\n"
                "                         __global real *kept, const int part) {\n%s}\n",
                text_string(&host.convolutions));
  text_free(&host.convolutions);
  release(printer.names);
  release(printer.blocks);
  return (RoutineCost){printer.flops, nodes,         host.part + 1,
                       writes,        host.products, host.product_count};
}
