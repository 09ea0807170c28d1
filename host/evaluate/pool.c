#include "evaluate/pool.h"

#include "base/clock.h"
#include "base/context.h"
#include "base/units.h"

#include <inttypes.h>

static bool add_member(Pool *pool, Placement placement, Error *error) {
  size_t place = pool->member_count;
  const DeviceInfo *device = &pool->devices.items[place];
  Selection *selection =
      selection_open(pool->problems, pool->problem_count, device, placement, pool->notes, error);
  pool->selections[place] = selection;
  if (!selection) return false;
  PoolMember member = {.choice = selection_precedent(selection),
                       .rank = pool->ranks->rank,
                       .number = device->number,
                       .fill = selection_fill(selection),
                       .is_cpu = device->kind == DEVICE_CPU};
  APPEND(pool->members, pool->member_count, member);
  return true;
}

static bool open_own(Pool *pool, Placement placement, Error *error) {
  DeviceList *devices = &pool->devices;
  if (!placement_devices(placement, devices, error)) return false;
  placement.cores = placement_cores(pool->ranks, devices->count);
  pool->selections = (Selection **)allocate(devices->count, sizeof(Selection *));
  if (!add_member(pool, placement, error)) return false;

  placement.engine.precision = engine_plan(pool_engine(pool, 0, 0))->precision;
  for (size_t i = 1; i < devices->count; i++) {
    DeviceInfo *device = &devices->items[pool->member_count];
    *device = devices->items[i];
    Error unfit = {0};
    if (add_member(pool, placement, &unfit)) continue;
    notes_add(pool->notes, NOTE_WARNING, "device %zu (%s) is left out: %s", device->number,
              device->name, unfit.message);
  }
  devices->count = pool->member_count;
  return true;
}

static void gather_members(Pool *pool) {
  const Ranks *ranks = pool->ranks;
  if (ranks->rank != LEADER) {
    ranks_send(ranks, LEADER, pool->members, pool->member_count * sizeof *pool->members);
    return;
  }
  for (size_t rank = 1; rank < ranks->count; rank++) {
    Text theirs = ranks_take_text(ranks, ranks_await(ranks, rank));
    for (size_t i = 0; i < theirs.length / sizeof(PoolMember); i++)
      APPEND(pool->members, pool->member_count, ((const PoolMember *)theirs.data)[i]);
    text_free(&theirs);
  }
}

bool pool_open(Pool *pool, const Problem *problems, size_t count, Placement placement, Notes *notes,
               Error *error) {
  *pool = (Pool){
      .ranks = placement.ranks, .problems = problems, .problem_count = count, .notes = notes};
  if (!ranks_agree(pool->ranks, open_own(pool, placement, error), error)) return false;
  gather_members(pool);
  return true;
}

void pool_close(Pool *pool) {
  for (size_t i = 0; pool->selections && i < pool->devices.count; i++)
    selection_close(pool->selections[i]);
  release((void *)pool->selections);
  release(pool->devices.items);
  release(pool->members);
  *pool = (Pool){0};
}

size_t pool_first_of(const Pool *pool, size_t rank) {
  size_t first = 0;
  while (first < pool->member_count && pool->members[first].rank < rank) first++;
  return first;
}

double pool_solving_clock(const Pool *pool) {
  return wall_seconds() - compiling_seconds() / (double)pool->devices.count;
}

void pool_tell_shares(const Pool *pool, const uint64_t *solved, double seconds) {
  uint64_t total = 0;
  for (size_t i = 0; i < pool->member_count; i++) total += solved[i];
  if (!total) return;
  Text lines = {0};
  text_printf(&lines, "Solved %" PRIu64 " instance%s in %s\n", total, total == 1 ? "" : "s",
              duration(seconds).text);
  for (size_t i = 0; i < pool->member_count; i++) {
    const PoolMember *member = &pool->members[i];
    text_printf(&lines, "  %" PRIu64 " on %s (", solved[i], member->choice.name);
    if (pool->ranks->count > 1) text_printf(&lines, "rank %zu, ", member->rank);
    if (pool->member_count > 1) text_printf(&lines, "device %zu, ", member->number);
    text_printf(&lines, "%s, %s)\n", strategy_name(member->choice.strategy),
                precision_name(engine_plan(pool_engine(pool, 0, 0))->precision));
  }
  tell(MESSAGE_STATUS, "%s", lines.data);
  text_free(&lines);
}
