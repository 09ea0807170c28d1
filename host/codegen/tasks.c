#include "codegen/tasks.h"

#include "codegen/layout.h"
#include "expr/print.h"

#include <stdlib.h>
#include <string.h>

/* The compiler's work is counted in plain statements. */
enum {
  FUNCTION_WORK = 12,
  OPERATOR_WORK = 60,
  TASK_WORK = 6,
  /* Straight code of this length adds about a second to a build. It runs up to a quarter faster
   * than tasks do, so more is allowed in a routine that runs at every step. */
  SHORT_ROUTINE = 500,
  SHORT_DYNAMIC_ROUTINE = 1200,
  LONG_ROUTINE = 3000,
  MOST_SUMS = 64,
};
/* Smaller tasks have fewer forms but use memory more. Each size, in operations, is taken if it
 * leaves no more work than this. */
static const struct {
  int size;
  size_t most_work;
} CUTS[] = {{24, LONG_ROUTINE / 3}, {8, LONG_ROUTINE}, {3, LONG_ROUTINE}, {1, SIZE_MAX}};
/* A cheap operation on values in memory is repeated for up to this many users. */
enum { MOST_REPEATS = 3 };

static size_t work_of(Node node) {
  if (op_fills_array(node.op)) return OPERATOR_WORK;
  bool is_function = node.op > OP_SQRT && op_is_elementwise(node.op);
  return is_function || node.op == OP_QUANTILE ? FUNCTION_WORK : 1;
}

static size_t straight_work(const Graph *graph, const Routine *routine, ExprList nodes) {
  size_t work = routine->store_count;
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(graph, nodes.items[i]);
    if (!is_given(node, routine->level)) work += work_of(node);
  }
  return work;
}

static bool is_in_task(const Slot *slot) { return !slot->given && !slot->stored; }

/* Whether the argument can be computed in its user's loop. */
static bool may_join(const Graph *graph, Node user, size_t k) {
  Expr argument = user.arguments[k];
  if (user.trials || (user.op == OP_BISECT && k == 0) || op_fills_array(user.op) ||
      reads_from_memory(graph, user, argument))
    return false;
  return op_is_reduction(user.op) || graph->nodes[argument].length == user.length;
}

static bool repeats_argument(Node node, size_t k) {
  return (k > 0 && node.arguments[k] == node.arguments[0]) ||
         (k > 1 && node.arguments[k] == node.arguments[1]);
}

/* Marks what must be in memory however the routine is cut. Returns the users of each node. */
static int *find_users(const Graph *graph, const Routine *routine, Phases *phases) {
  int *users = allocate(graph->count, sizeof *users);
  for (size_t i = 0; i < phases->nodes.count; i++) {
    Expr e = phases->nodes.items[i];
    Node node = expr_node(graph, e);
    phases->slots[e] = (Slot){.given = is_given(node, routine->level)};
    if (phases->slots[e].given) continue;
    phases->slots[e].stored = op_is_reduction(node.op) || op_fills_array(node.op);
    for (size_t k = 0; k < MAX_ARGUMENTS && node.arguments[k]; k++) {
      Slot *argument = &phases->slots[node.arguments[k]];
      users[node.arguments[k]] += !repeats_argument(node, k);
      if (!argument->given && !graph->nodes[node.arguments[k]].trials && !may_join(graph, node, k))
        argument->stored = true;
    }
  }
  for (size_t i = 0; i < routine->store_count; i++) {
    Slot *slot = &phases->slots[routine->stores[i].value];
    users[routine->stores[i].value]++;
    if (routine->stores[i].place.space == SPACE_ANSWER && !slot->given) slot->stored = true;
  }
  return users;
}

/* Stores the node's largest arguments until its tree is small enough, and returns its size.
 * Since trees grow from their leaves, a long sum is cut into equal pieces. */
static int prune_tree(Node node, Slot *slots, const int *sizes, int most) {
  for (;;) {
    int size = 1;
    Expr largest = NO_EXPR;
    for (size_t k = 0; k < MAX_ARGUMENTS && node.arguments[k]; k++) {
      Expr argument = node.arguments[k];
      if (!is_in_task(&slots[argument]) || repeats_argument(node, k)) continue;
      size += sizes[argument];
      if (sizes[argument] > sizes[largest]) largest = argument;
    }
    if (size <= most) return size;
    slots[largest].stored = true;
  }
}

static void cut(const Graph *graph, const Routine *routine, Phases *phases, int most) {
  int *users = find_users(graph, routine, phases), *sizes = allocate(graph->count, sizeof *sizes);
  for (size_t i = 0; i < phases->nodes.count; i++) {
    Expr e = phases->nodes.items[i];
    Node node = expr_node(graph, e);
    if (phases->slots[e].given || node.trials) continue;
    sizes[e] = prune_tree(node, phases->slots, sizes, most);
    bool cheap = sizes[e] == 1 && !op_is_costly(node.op) && work_of(node) == 1;
    if (users[e] > (cheap ? MOST_REPEATS : 1)) phases->slots[e].stored = true;
  }
  release(sizes);
  release(users);
}

static uint64_t mixed(uint64_t hash, uint64_t word) {
  hash = (hash ^ word) * 0x9e3779b97f4a7c15U;
  return hash ^ hash >> 29;
}

static uint64_t form_in_memory(const Graph *graph, Expr e, bool given) {
  Node node = expr_node(graph, e);
  bool literal = expr_is_number(graph, e, 0) || expr_is_number(graph, e, 1);
  uint64_t source = !given                  ? 0
                    : literal               ? 1 + (uint64_t)node.number
                    : node_is_on_host(node) ? 3
                                            : 4 + node.level;
  return mixed(mixed(1, source), node.length > 0);
}

static uint64_t form_of_tree(const Graph *graph, Node node, const uint64_t *forms) {
  uint64_t a = forms[node.arguments[0]], b = forms[node.arguments[1]];
  if (absorbs_exponent(graph, node)) memcpy(&b, &graph->nodes[node.arguments[1]].number, sizeof b);
  bool swaps = op_commutes(node.op) && a > b;
  uint64_t form = mixed(mixed(mixed(2, node.op), swaps ? b : a), swaps ? a : b);
  return mixed(form, forms[node.arguments[2]]);
}

typedef struct {
  uint64_t form;
  size_t work;
} TaskForm;

static int by_form(const void *first, const void *second) {
  const TaskForm *a = first, *b = second;
  return (a->form > b->form) - (a->form < b->form);
}

/* Finds the forms, and returns the compiler's work for one task of each. */
static size_t rolled_work(const Graph *graph, const Routine *routine, Tasks *tasks) {
  const Phases *phases = &tasks->phases;
  size_t *works = allocate(graph->count, sizeof *works), count = 0, total = 0;
  TaskForm *found = allocate(phases->nodes.count + routine->store_count, sizeof *found);
  for (size_t i = 0; i < phases->nodes.count; i++) {
    Expr e = phases->nodes.items[i];
    Node node = expr_node(graph, e);
    const Slot *slot = &phases->slots[e];
    TaskForm tree = {0, work_of(node)};
    if (!slot->given) tree.form = form_of_tree(graph, node, tasks->forms);
    for (size_t k = 0; k < MAX_ARGUMENTS; k++)
      if (!repeats_argument(node, k)) tree.work += works[node.arguments[k]];
    /* Within a bisection, shared values would be counted once for each path to them. */
    if (tree.work > LONG_ROUTINE) tree.work = LONG_ROUTINE;
    if (slot->stored) found[count++] = tree;
    tasks->forms[e] = is_in_task(slot) ? tree.form : form_in_memory(graph, e, slot->given);
    works[e] = is_in_task(slot) ? tree.work : 0;
  }
  for (size_t i = 0; i < routine->store_count; i++)
    found[count++] =
        (TaskForm){tasks->forms[routine->stores[i].value], works[routine->stores[i].value]};
  qsort(found, count, sizeof *found, by_form);
  for (size_t i = 0; i < count; i++)
    if (!i || found[i].form != found[i - 1].form) total += TASK_WORK + found[i].work;
  release(found);
  release(works);
  return total;
}

static int later(int a, int b) { return a > b ? a : b; }

static void find_phases(const Graph *graph, const Routine *routine, Phases *phases) {
  for (size_t i = 0; i < phases->nodes.count; i++) {
    Node node = expr_node(graph, phases->nodes.items[i]);
    Slot *slot = &phases->slots[phases->nodes.items[i]];
    for (size_t k = 0; !slot->given && k < MAX_ARGUMENTS; k++)
      slot->phase = later(slot->phase, phases->slots[node.arguments[k]].ready);
    slot->ready = slot->phase + slot->stored;
    phases->count = later(phases->count, slot->ready + 1);
  }
  for (size_t i = 0; i < routine->store_count; i++) {
    Slot *slot = &phases->slots[routine->stores[i].value];
    bool is_answer = routine->stores[i].place.space == SPACE_ANSWER;
    slot->needed = later(slot->needed, is_answer ? phases->count : slot->ready);
  }
  for (size_t i = phases->nodes.count; i-- > 0;) {
    Node node = expr_node(graph, phases->nodes.items[i]);
    const Slot *slot = &phases->slots[phases->nodes.items[i]];
    for (size_t k = 0; !slot->given && k < MAX_ARGUMENTS && node.arguments[k]; k++) {
      Slot *argument = &phases->slots[node.arguments[k]];
      argument->needed = later(argument->needed, slot->stored ? slot->phase : slot->needed);
    }
  }
}

/* Those of one phase keep the order of the graph, and so of their memory. */
static int by_phase(const void *first, const void *second) {
  const RoutineTask *a = first, *b = second;
  if (a->phase != b->phase) return a->phase - b->phase;
  if (a->store.value != b->store.value) return a->store.value - b->store.value;
  StoragePlace here = a->store.place, there = b->store.place;
  if (here.space != there.space) return (int)here.space - (int)there.space;
  return (here.offset > there.offset) - (here.offset < there.offset);
}

static void list_tasks(const Routine *routine, Tasks *tasks) {
  const Phases *phases = &tasks->phases;
  tasks->items = allocate(phases->nodes.count + routine->store_count, sizeof *tasks->items);
  for (size_t i = 0; i < phases->nodes.count; i++) {
    Expr e = phases->nodes.items[i];
    if (phases->slots[e].stored)
      tasks->items[tasks->count++] = (RoutineTask){{.value = e}, phases->slots[e].phase};
  }
  for (size_t i = 0; i < routine->store_count; i++)
    if (routine->stores[i].place.space != SPACE_ANSWER)
      tasks->items[tasks->count++] =
          (RoutineTask){routine->stores[i], phases->slots[routine->stores[i].value].ready};
  qsort(tasks->items, tasks->count, sizeof *tasks->items, by_phase);
}

/* Temporaries of one size whose last reader is behind a barrier, linked through `next`. */
typedef struct {
  size_t size;
  Expr first;
} SpareList;

typedef struct {
  SpareList *lists;
  size_t count;
} Spares;

static Expr *spares_of_size(Spares *spares, size_t size) {
  size_t i = 0;
  while (i < spares->count && spares->lists[i].size != size) i++;
  if (i == spares->count) APPEND(spares->lists, spares->count, (SpareList){size, NO_EXPR});
  return &spares->lists[i].first;
}

static size_t room_for(const Storage *storage, Expr e) {
  size_t length = (size_t)storage->graph->nodes[e].length;
  return length ? round_up(length, array_unit(&storage->target)) : reals_per_load(&storage->target);
}

/* Gives each temporary an offset from 0, and returns the room that they take. */
static size_t pack_temporaries(const Storage *storage, Tasks *tasks) {
  Slot *slots = tasks->phases.slots;
  Expr *next = allocate(storage->graph->count, sizeof *next);
  Expr *last_read_in = allocate((size_t)tasks->phases.count + 1, sizeof *last_read_in);
  Spares spares = {0};
  size_t room = 0;
  int phase = 0;
  for (const RoutineTask *task = tasks->items; task < tasks->items + tasks->count; task++) {
    for (; phase < task->phase; phase++)
      while (last_read_in[phase]) {
        Expr e = last_read_in[phase], *spare = spares_of_size(&spares, room_for(storage, e));
        last_read_in[phase] = next[e];
        next[e] = *spare;
        *spare = e;
      }
    if (task->store.place.space) continue;
    Expr e = task->store.value, *spare = spares_of_size(&spares, room_for(storage, e));
    slots[e].place.offset = *spare ? slots[*spare].place.offset : room;
    if (!*spare) room += room_for(storage, e);
    *spare = next[*spare];
    next[e] = last_read_in[slots[e].needed];
    last_read_in[slots[e].needed] = e;
  }
  release(spares.lists);
  release(last_read_in);
  release(next);
  return room;
}

/* All go in one space, since tasks that differ in a space cannot share code. */
static void place_temporaries(Storage *storage, const Routine *routine, Tasks *tasks) {
  size_t room = pack_temporaries(storage, tasks);
  StoragePlace base = storage_temporaries(storage, SPACE_FAST);
  bool fast = !routine->split && base.offset + room <= storage->target.fast_capacity;
  if (!fast) base = storage_temporaries(storage, SPACE_KEPT);
  size_t *peak = fast ? &storage->fast_peak : &storage->kept_peak;
  if (base.offset + room > *peak) *peak = base.offset + room;
  for (RoutineTask *task = tasks->items; task < tasks->items + tasks->count; task++) {
    if (task->store.place.space) continue;
    Slot *slot = &tasks->phases.slots[task->store.value];
    slot->place = place_at(base, slot->place.offset);
    task->store.place = slot->place;
  }
}

/* In straight code every member holds them all at once, in a card's registers. */
static bool has_many_sums(const Graph *graph, const Routine *routine, ExprList nodes) {
  size_t sums = 0;
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(graph, nodes.items[i]);
    sums += op_is_reduction(node.op) && !is_given(node, routine->level);
  }
  return sums > MOST_SUMS;
}

static bool is_worth_cutting(const Graph *graph, const Routine *routine, Tasks *tasks,
                             bool by_team) {
  bool crowded = by_team && has_many_sums(graph, routine, tasks->phases.nodes);
  size_t straight = straight_work(graph, routine, tasks->phases.nodes), rolled = SIZE_MAX;
  if (!crowded &&
      straight <= (routine->level == LEVEL_DYNAMIC ? SHORT_DYNAMIC_ROUTINE : SHORT_ROUTINE))
    return false;
  tasks->phases.slots = allocate(graph->count, sizeof(Slot));
  tasks->forms = allocate(graph->count, sizeof *tasks->forms);
  for (size_t i = 0; i < COUNT_OF(CUTS); i++) {
    cut(graph, routine, &tasks->phases, CUTS[i].size);
    rolled = rolled_work(graph, routine, tasks);
    if (rolled <= CUTS[i].most_work) break;
  }
  return crowded || 2 * rolled < straight;
}

bool tasks_plan(Tasks *tasks, Storage *storage, const Routine *routine) {
  const Graph *graph = storage->graph;
  *tasks = (Tasks){.phases = {.nodes = routine_nodes(graph, routine), .count = 1}};
  if (!is_worth_cutting(graph, routine, tasks, storage->target.team > 1)) {
    tasks_free(tasks);
    return false;
  }
  find_phases(graph, routine, &tasks->phases);
  list_tasks(routine, tasks);
  place_temporaries(storage, routine, tasks);
  return true;
}

void tasks_free(Tasks *tasks) {
  phases_free(&tasks->phases);
  release(tasks->items);
  release(tasks->forms);
  *tasks = (Tasks){0};
}
