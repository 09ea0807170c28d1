#include "codegen/phases.h"

#include "codegen/layout.h"

#include <stdlib.h>

enum { NO_LOOP = -1, SEVERAL_LOOPS = -2 };
/* Of the leader in one phase. Between phases its values wait in memory, and not in registers that
 * every member would have to be given. */
enum { MOST_LEADER_SCALARS = 48 };

bool is_given(Node node, Level level) {
  return !node.trials && (node.level < level || node_is_on_host(node) || !node.arguments[0]);
}

static int later(int a, int b) { return a > b ? a : b; }

bool reads_from_memory(const Graph *graph, Node node, Expr argument) {
  return graph->nodes[argument].length && !op_is_elementwise(node.op) && !op_is_reduction(node.op);
}

static bool is_function(Node node) {
  return op_is_costly(node.op) ? node.op > OP_SQRT : node.op == OP_QUANTILE || node.op == OP_BISECT;
}

static bool is_plain_scalar(Node node) {
  return !node.length && !node.trials && !op_is_reduction(node.op);
}

/* Up to 32 members run in step, and repeat a scalar for nothing. In a wider team it is worth a
 * barrier to leave the functions, and all scalars that follow from them, to one member. */
static bool has_leader(const Storage *storage, const Routine *routine, ExprList nodes) {
  if (storage->target.team <= 32 || routine->split) return false;
  /* Teams ask for answers in loops of their own, which cannot share barriers. */
  for (size_t i = 0; storage->target.teams > 1 && i < routine->store_count; i++)
    if (routine->stores[i].place.space == SPACE_ANSWER) return false;
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(storage->graph, nodes.items[i]);
    if (!is_given(node, routine->level) && is_plain_scalar(node) && is_function(node)) return true;
  }
  return false;
}

static void find_phases(const Graph *graph, const Routine *routine, Phases *phases, bool leads) {
  int leader_scalars = 0;
  for (size_t i = 0; i < phases->nodes.count; i++) {
    Node node = expr_node(graph, phases->nodes.items[i]);
    Slot *slot = &phases->slots[phases->nodes.items[i]];
    *slot = (Slot){.given = is_given(node, routine->level), .loop = NO_LOOP};
    if (slot->given) continue;
    for (size_t k = 0; leads && is_plain_scalar(node) && k < MAX_ARGUMENTS && node.arguments[k];
         k++)
      slot->by_leader =
          slot->by_leader || is_function(node) || phases->slots[node.arguments[k]].by_leader;
    if (slot->by_leader) slot->phase = leader_scalars++ / MOST_LEADER_SCALARS;
    for (size_t k = 0; k < MAX_ARGUMENTS && node.arguments[k]; k++) {
      Slot *argument = &phases->slots[node.arguments[k]];
      bool from_memory = !argument->given && (reads_from_memory(graph, node, node.arguments[k]) ||
                                              (argument->by_leader && !slot->by_leader));
      argument->stored = argument->stored || from_memory;
      slot->phase = later(slot->phase, from_memory ? argument->phase + 1 : argument->ready);
    }
    for (size_t k = 0; k < MAX_ARGUMENTS && node.arguments[k]; k++) {
      Slot *argument = &phases->slots[node.arguments[k]];
      if (argument->by_leader && argument->phase < slot->phase) argument->stored = true;
    }
    slot->ready = slot->phase + (op_is_reduction(node.op) || op_fills_array(node.op));
    slot->stored = op_fills_array(node.op) ||
                   (routine->split && (op_is_reduction(node.op) || node.op == OP_QUANTILE));
    phases->count = later(phases->count, slot->ready + 1);
  }
}

/* Every member needs an answer, so the leader's is read in the next phase. */
static void share_answers(const Routine *routine, Phases *phases) {
  for (size_t i = 0; i < routine->store_count; i++) {
    Slot *slot = &phases->slots[routine->stores[i].value];
    if (routine->stores[i].place.space != SPACE_ANSWER || !slot->by_leader) continue;
    slot->stored = true;
    slot->ready = slot->phase + 1;
    /* One more, so that all have read it before its place is used again. */
    phases->count = later(phases->count, slot->ready + 2);
  }
}

static void use_in_loop(Slot *slot, int loop, int last_phase) {
  slot->loop = slot->loop == NO_LOOP || slot->loop == loop ? loop : SEVERAL_LOOPS;
  slot->needed = later(slot->needed, last_phase);
}

static void find_uses(const Graph *graph, const Routine *routine, Phases *phases) {
  for (size_t i = 0; i < routine->store_count; i++) {
    Slot *slot = &phases->slots[routine->stores[i].value];
    use_in_loop(slot, slot->ready, slot->ready);
  }
  for (size_t i = phases->nodes.count; i-- > 0;) {
    Node node = expr_node(graph, phases->nodes.items[i]);
    Slot *slot = &phases->slots[phases->nodes.items[i]];
    if (slot->given) continue;
    if (node.length && !node.trials && op_is_costly(node.op) && slot->loop == SEVERAL_LOOPS)
      slot->stored = true;
    /* What is not stored is computed again wherever it is used. */
    bool in_place = slot->stored || op_is_reduction(node.op);
    for (size_t k = 0; k < MAX_ARGUMENTS && node.arguments[k]; k++) {
      Slot *argument = &phases->slots[node.arguments[k]];
      int last = in_place ? slot->phase : slot->needed;
      if (reads_from_memory(graph, node, node.arguments[k]))
        argument->needed = later(argument->needed, last);
      else
        use_in_loop(argument, in_place ? slot->phase : slot->loop, last);
    }
  }
}

typedef struct {
  size_t offset, end;
  int needed;
} LiveRange;

typedef struct {
  LiveRange *items; /* in rising order of offset */
  size_t count, base, capacity;
  size_t *peak;
} ScratchPool;

/* First fit, reusing blocks whose last reader is behind a barrier. */
static bool pool_take(ScratchPool *pool, size_t size, int phase, int needed, size_t *offset) {
  size_t live = 0, at = 0;
  for (size_t i = 0; i < pool->count; i++)
    if (pool->items[i].needed >= phase) pool->items[live++] = pool->items[i];
  pool->count = live;
  *offset = pool->base;
  for (; at < live && pool->items[at].offset < *offset + size; at++) *offset = pool->items[at].end;
  if (*offset + size > pool->capacity) return false;
  for (size_t i = pool->count++; i > at; i--) pool->items[i] = pool->items[i - 1];
  pool->items[at] = (LiveRange){*offset, *offset + size, needed};
  if (*offset + size > *pool->peak) *pool->peak = *offset + size;
  return true;
}

static void find_places(Storage *storage, const Routine *routine, Phases *phases) {
  size_t count = phases->nodes.count;
  ScratchPool fast = {allocate(count, sizeof(LiveRange)), 0,
                      storage_temporaries(storage, SPACE_FAST).offset,
                      storage->target.fast_capacity, &storage->fast_peak};
  ScratchPool kept = {allocate(count, sizeof(LiveRange)), 0,
                      storage_temporaries(storage, SPACE_KEPT).offset, SIZE_MAX,
                      &storage->kept_peak};
  for (int phase = 0; phase < phases->count; phase++)
    for (size_t i = 0; i < count; i++) {
      Expr e = phases->nodes.items[i];
      Slot *slot = &phases->slots[e];
      if (!slot->stored || slot->phase != phase) continue;
      /* Stored scalars are read late. */
      size_t size = round_up(expr_size(storage->graph, e), array_unit(&storage->target));
      int needed = storage->graph->nodes[e].length ? later(slot->needed, phase) : phases->count;
      slot->place.space = SPACE_FAST;
      if (!routine->split && pool_take(&fast, size, phase, needed, &slot->place.offset)) continue;
      slot->place.space = SPACE_KEPT;
      pool_take(&kept, size, phase, needed, &slot->place.offset);
    }
  release(fast.items);
  release(kept.items);
}

ExprList routine_nodes(const Graph *graph, const Routine *routine) {
  Expr *roots = allocate(routine->store_count, sizeof *roots);
  for (size_t i = 0; i < routine->store_count; i++) roots[i] = routine->stores[i].value;
  ExprList nodes = expr_reachable(graph, roots, routine->store_count, routine->level);
  release(roots);
  return nodes;
}

Phases phases_plan(Storage *storage, const Routine *routine) {
  const Graph *graph = storage->graph;
  Phases phases = {routine_nodes(graph, routine), allocate(graph->count, sizeof(Slot)), 1};
  find_phases(graph, routine, &phases, has_leader(storage, routine, phases.nodes));
  share_answers(routine, &phases);
  find_uses(graph, routine, &phases);
  find_places(storage, routine, &phases);
  return phases;
}

void phases_free(Phases *phases) {
  release(phases->nodes.items);
  release(phases->slots);
}
