/* Each task is printed with blanks for its offsets. Tasks with the same text are one form, and
 * those of a form in one phase are a run. The table that the loop follows holds, in this order:
 *
 *     for each part, its first phase; then the number of phases
 *     for each phase, its first run; then the number of runs
 *     for each run, its form, its number of tasks, and where their rows start
 *     for each task, a row of the offsets in which the tasks of its form differ */
#include "codegen/rolled.h"

#include "codegen/layout.h"

#include <stdlib.h>
#include <string.h>

/* One member sums this many elements sooner than its team does. */
enum { SHORT_REDUCTION = 64 };
enum { RUN_FORM, RUN_TASKS, RUN_ROWS, RUN_SIZE };
enum { NO_COLUMN = -1 };

/* What fills a blank: a column of the task's row, if any, plus a constant. */
typedef struct {
  int column;
  int32_t constant;
} Filling;

typedef struct {
  char *text;
  bool by_one_member;
  size_t blank_count, task_count;
  int32_t *numbers; /* of each task's blanks in turn */
  size_t number_count;
  int *phases; /* by task */
  Filling *fillings;
  size_t *columns, column_count; /* the blank that each column holds */
} Form;

typedef struct {
  Printer *printer;
  Form *forms;
  size_t form_count;
  ExprList named; /* the nodes of the present task */
  int32_t *table; /* see above */
  size_t table_size;
} Roller;

static bool is_named(const Printer *printer, Expr e) { return printer->names[e]; }

static void give_name(Roller *roller, Expr e) {
  APPEND(roller->named.items, roller->named.count, e);
  roller->printer->names[e] = (int)roller->named.count;
}

/* Whatever a bisection's body takes from outside is in memory. */
static void name_body(Roller *roller, Node bisection) {
  const Graph *graph = roller->printer->graph;
  ExprList body = expr_reachable(graph, bisection.arguments, 1, LEVEL_DYNAMIC + 1);
  for (size_t i = 0; i < body.count; i++)
    if (graph->nodes[body.items[i]].trials && !is_named(roller->printer, body.items[i]))
      give_name(roller, body.items[i]);
  release(body.items);
}

/* NOLINTNEXTLINE(misc-no-recursion): a task is a small tree */
static void print_tree(Roller *roller, Expr e) {
  Printer *printer = roller->printer;
  if (is_in_memory(printer, e) || is_named(printer, e)) return;
  Node node = node_as_printed(printer, e);
  if (node.op == OP_BISECT) name_body(roller, node);
  for (size_t k = 0; k < MAX_ARGUMENTS && node.arguments[k]; k++)
    print_tree(roller, node.arguments[k]);
  give_name(roller, e);
  print_value(printer, e);
}

static void open_loop(Printer *printer, int32_t length, bool shared) {
  if (!length) return;
  print_line(printer,
             shared ? "NO_UNROLL FOR_SHARE(i, %s) {" : "NO_UNROLL for (int i = 0; i < %s; i++) {",
             number_in_source(printer, length).text);
  printer->indent++;
}

static void close_loop(Printer *printer, int32_t length) {
  if (!length) return;
  printer->indent--;
  print_line(printer, "}");
}

/* These return whether one member does the whole task. */
static bool print_reduction(Roller *roller, RoutineStore store) {
  Printer *printer = roller->printer;
  Node node = expr_node(printer->graph, store.value);
  int32_t length = printer->graph->nodes[node.arguments[0]].length;
  bool shared = printer->storage->target.team > 1 && length > SHORT_REDUCTION;
  print_line(printer, "real total = ZERO;");
  open_loop(printer, length, shared);
  print_tree(roller, node.arguments[0]);
  print_line(printer, node.op == OP_SUM ? "total += %s;" : "total = larger(total, %s);",
             operand_of(printer, node.arguments[0]).text);
  close_loop(printer, length);
  if (shared) print_line(printer, "REDUCE(FAST_SYNC, 1, %d, total);", node.op == OP_SUM);
  print_line(printer, "%s%s[%s] = total;", shared ? "if (member == 0) " : "",
             space_name(store.place.space), offset_in_source(printer, store.place.offset).text);
  return !shared;
}

static bool print_elements(Roller *roller, RoutineStore store) {
  Printer *printer = roller->printer;
  int32_t length = printer->graph->nodes[store.value].length;
  open_loop(printer, length, true);
  print_tree(roller, store.value);
  Operand value = operand_of(printer, store.value);
  print_line(printer, "%s[%s%s] = %s;", space_name(store.place.space),
             offset_in_source(printer, store.place.offset).text, length ? " + i" : "", value.text);
  close_loop(printer, length);
  return !length;
}

static Form *form_with_text(Roller *roller, const char *text) {
  for (size_t i = 0; i < roller->form_count; i++)
    if (strcmp(roller->forms[i].text, text) == 0) return &roller->forms[i];
  APPEND(roller->forms, roller->form_count, (Form){.text = duplicate_string(text)});
  return &roller->forms[roller->form_count - 1];
}

static void add_task(Roller *roller, RoutineTask task, HostWork *host) {
  Printer *printer = roller->printer;
  Text text = {0}, *out = printer->out;
  Blanks blanks = {0};
  printer->out = &text;
  printer->blanks = &blanks;
  printer->phase = task.phase;
  Expr e = task.store.value;
  Op op = is_in_memory(printer, e) ? OP_NONE : printer->graph->nodes[e].op;
  bool by_one_member = false;
  if (op_fills_array(op))
    print_array_operation(printer, e, host);
  else
    by_one_member = (op_is_reduction(op) ? print_reduction : print_elements)(roller, task.store);
  printer->out = out;
  printer->blanks = NULL;
  while (roller->named.count) printer->names[roller->named.items[--roller->named.count]] = 0;

  if (text.length) {
    Form *form = form_with_text(roller, text.data);
    form->by_one_member = by_one_member;
    form->blank_count = blanks.count;
    for (size_t i = 0; i < blanks.count; i++)
      APPEND(form->numbers, form->number_count, blanks.numbers[i]);
    APPEND(form->phases, form->task_count, task.phase);
  }
  release(blanks.numbers);
  text_free(&text);
}

/* Whether a blank is, in every task, a constant more than the other; or than 0, without another. */
static bool follows(const Form *form, size_t blank, const size_t *other) {
  const int32_t *first = form->numbers;
  for (const int32_t *row = first; row < first + form->number_count; row += form->blank_count)
    if (row[blank] - first[blank] != (other ? row[*other] - first[*other] : 0)) return false;
  return true;
}

static Filling filling_for(Form *form, size_t blank) {
  if (follows(form, blank, NULL)) return (Filling){NO_COLUMN, form->numbers[blank]};
  size_t column = 0;
  while (column < form->column_count && !follows(form, blank, &form->columns[column])) column++;
  if (column == form->column_count) APPEND(form->columns, form->column_count, blank);
  return (Filling){(int)column, form->numbers[blank] - form->numbers[form->columns[column]]};
}

static void choose_columns(Form *form) {
  form->fillings = allocate(form->blank_count, sizeof *form->fillings);
  for (size_t blank = 0; blank < form->blank_count; blank++)
    form->fillings[blank] = filling_for(form, blank);
}

static void add_to_table(Roller *roller, size_t number) {
  APPEND(roller->table, roller->table_size, (int32_t)number);
}

/* Adds the phases and the runs, and returns where the runs start. The rows will follow, by form. */
static size_t add_runs(Roller *roller, int phase_count) {
  size_t phases_at = roller->table_size, *done = allocate(roller->form_count, sizeof *done);
  for (int phase = 0; phase <= phase_count; phase++) add_to_table(roller, 0);
  size_t runs_at = roller->table_size;
  for (int phase = 0; phase < phase_count; phase++) {
    for (size_t i = 0, rows = 0; i < roller->form_count; i++) {
      const Form *form = &roller->forms[i];
      size_t first = done[i];
      while (done[i] < form->task_count && form->phases[done[i]] == phase) done[i]++;
      const size_t run[] = {[RUN_FORM] = i,
                            [RUN_TASKS] = done[i] - first,
                            [RUN_ROWS] = rows + first * form->column_count};
      for (size_t k = 0; run[RUN_TASKS] && k < RUN_SIZE; k++) add_to_table(roller, run[k]);
      rows += form->task_count * form->column_count;
    }
    roller->table[phases_at + (size_t)phase + 1] =
        (int32_t)((roller->table_size - runs_at) / RUN_SIZE);
  }
  release(done);
  return runs_at;
}

static void add_rows(Roller *roller, const Form *form) {
  for (size_t task = 0; task < form->task_count; task++)
    for (size_t column = 0; column < form->column_count; column++)
      APPEND(roller->table, roller->table_size,
             form->numbers[task * form->blank_count + form->columns[column]]);
}

static void print_filled(Text *out, const Form *form) {
  const char *at = form->text;
  for (const char *blank = strchr(at, BLANK); blank; blank = strchr(at, BLANK)) {
    text_append_bytes(out, at, (size_t)(blank - at));
    char *end = NULL;
    Filling filling = form->fillings[strtoul(blank + 1, &end, 10)];
    if (filling.column == NO_COLUMN)
      text_printf(out, "%d", filling.constant);
    else if (filling.constant)
      text_printf(out, "(at%d + %d)", filling.column, filling.constant);
    else
      text_printf(out, "at%d", filling.column);
    at = end;
  }
  text_append(out, at);
}

/* What follows the name in a call of the routine from within itself, less the closing bracket. */
static Text own_arguments(const char *signature) {
  Text arguments = {0};
  text_append(&arguments, "(HERE");
  for (const char *comma = strchr(signature, ','); comma; comma = strchr(comma + 1, ',')) {
    const char *end = comma + 1 + strcspn(comma + 1, ",)"), *name = end;
    while (name[-1] != ' ' && name[-1] != '*') name--;
    text_printf(&arguments, ", %.*s", (int)(end - name), name);
  }
  return arguments;
}

/* A function for a run. Compilers take far longer over the same loops within one function. */
static void print_form(Text *out, const char *signature, const Form *form, size_t number) {
  int name = (int)strcspn(signature, "(");
  text_printf(
      out,
      "\nCOMPILED_APART void %.*s_form%zu%.*s, __global const int *rows, const int count) {\n"
      "  NO_UNROLL %s {\n",
      name, signature, number, (int)strlen(signature) - name - 1, signature + name,
      form->by_one_member ? "FOR_SHARE(task, count)" : "for (int task = 0; task < count; task++)");
  for (size_t column = 0; column < form->column_count; column++)
    text_printf(out, "    const int at%zu = rows[%zu * task + %zu];\n", column, form->column_count,
                column);
  print_filled(out, form);
  text_append(out, "  }\n}\n");
}

/* The table already holds the parts. */
static void print_loop(Roller *roller, const char *signature, const char *part) {
  Printer *printer = roller->printer;
  Storage *storage = printer->storage;
  size_t phases_at = roller->table_size, runs_at = add_runs(roller, printer->phases.count);
  size_t rows_at = roller->table_size;
  for (size_t i = 0; i < roller->form_count; i++) add_rows(roller, &roller->forms[i]);
  size_t start =
      storage_indices(storage, arena_adopt(&storage->arena, roller->table), roller->table_size);
  /* A count is never negative. But a compiler that saw the same member in each run would hold the
   * addresses of all forms in a card's registers at once. */
  bool by_team = storage->target.team > 1;
  if (by_team) text_append(printer->out, "  const int own_number = member;\n");
  text_printf(printer->out,
              "  __global const int *parts = index + %zu, *phases = index + %zu;\n"
              "  NO_UNROLL for (int phase = parts[%s]; phase < parts[%s + 1]; phase++) {\n"
              "    NO_UNROLL for (int number = phases[phase]; number < phases[phase + 1]; "
              "number++) {\n"
              "      __global const int *run = index + %zu + %d * number, "
              "*rows = index + %zu + run[%d];\n"
              "      const int count = run[%d]%s;\n"
              "      switch (run[%d]) {\n",
              start, start + phases_at, part, part, start + runs_at, RUN_SIZE, start + rows_at,
              RUN_ROWS, RUN_TASKS,
              by_team ? ", member = own_number ^ (int)((uint)count >> 31)" : "", RUN_FORM);
  Text arguments = own_arguments(signature);
  for (size_t i = 0; i < roller->form_count; i++)
    text_printf(printer->out, "      case %zu: %.*s_form%zu%s, rows, count); break;\n", i,
                (int)strcspn(signature, "("), signature, i, arguments.data);
  text_free(&arguments);
  text_printf(printer->out, "      }\n    }\n    %s();\n  }\n", printer->sync);
}

/* Every member needs these. */
static void print_answers(Printer *printer, const Routine *routine) {
  bool any = false;
  printer->phase = printer->phases.count;
  for (size_t i = 0; i < routine->store_count; i++) {
    RoutineStore store = routine->stores[i];
    if (store.place.space != SPACE_ANSWER) continue;
    print_line(printer, "%s[%zu] = %s;", space_name(SPACE_ANSWER), store.place.offset,
               operand_of(printer, store.value).text);
    any = true;
  }
  if (any) print_line(printer, "%s();", printer->sync);
}

static void form_free(Form *form) {
  release(form->text);
  release(form->numbers);
  release(form->phases);
  release(form->fillings);
  release(form->columns);
}

void print_rolled(Printer *printer, const char *signature, const Routine *routine,
                  const Tasks *tasks, HostWork *host) {
  Roller roller = {.printer = printer};
  printer->forms = tasks->forms;
  printer->indent = 2;
  add_to_table(&roller, 0);
  const RoutineTask *task = tasks->items, *end = task + tasks->count;
  for (int phase = 0; phase < printer->phases.count; phase++) {
    for (; task < end && task->phase == phase; task++) add_task(&roller, *task, host);
    if (end_part_if_due(host)) add_to_table(&roller, (size_t)phase + 1);
  }
  add_to_table(&roller, (size_t)printer->phases.count);
  for (size_t i = 0; i < roller.form_count; i++) {
    choose_columns(&roller.forms[i]);
    print_form(printer->out, signature, &roller.forms[i], i);
  }
  text_printf(printer->out, "\nINLINE void %s {\n", signature);
  print_loop(&roller, signature, routine->split ? "part" : "0");
  printer->indent = 1;
  print_answers(printer, routine);
  text_append(printer->out, "}\n");
  for (size_t i = 0; i < roller.form_count; i++) form_free(&roller.forms[i]);
  release(roller.forms);
  release(roller.named.items);
}
