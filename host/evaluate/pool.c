#include "evaluate/pool.h"

#include "base/clock.h"
#include "base/context.h"
#include "base/units.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static void close_engines(Pool *pool, size_t device) {
  for (size_t i = device * pool->problem_count; i < (device + 1) * pool->problem_count; i++) {
    engine_close(pool->engines[i]);
    pool->engines[i] = NULL;
  }
}

static bool open_engines(Pool *pool, size_t device, EngineOptions options, Notes *notes,
                         Error *error) {
  for (size_t problem = 0; problem < pool->problem_count; problem++) {
    Engine *engine =
        engine_open(&pool->problems[problem], &pool->devices.items[device], options, notes, error);
    if (!engine) return false;
    pool->engines[device * pool->problem_count + problem] = engine;
    options = (EngineOptions){engine_plan(engine)->precision, engine_plan(engine)->strategy};
  }
  return true;
}

/* Enough to fill every lane a few times over; a large model fills a device with few instances. */
static size_t filling_count(const DeviceInfo *device, const EnginePlan *plan) {
  unsigned width = plan->precision == PRECISION_F32 ? device->width_f32 : device->width_f64;
  double per_unit = device->kind == DEVICE_CPU ? 4.0 * width : 256;
  per_unit = fmax(1, per_unit * fmin(1, 512 / fmax(1, (double)plan->equations)));
  return (size_t)fmax(1, per_unit * device->compute_units);
}

static void add_member(Pool *pool) {
  const DeviceInfo *device = &pool->devices.items[pool->member_count];
  const EnginePlan *plan = engine_plan(pool_engine(pool, pool->member_count, 0));
  PoolMember member = {.rank = pool->ranks->rank,
                       .number = device->number,
                       .strategy = plan->strategy,
                       .fill = filling_count(device, plan),
                       .is_cpu = device->kind == DEVICE_CPU};
  memcpy(member.name, device->name, sizeof member.name);
  APPEND(pool->members, pool->member_count, member);
}

static bool open_own(Pool *pool, Placement placement, Notes *notes, Error *error) {
  DeviceList *devices = &pool->devices;
  if (!placement_devices(placement, devices, error)) return false;
  pool->engines = (Engine **)allocate(devices->count * pool->problem_count, sizeof(Engine *));
  if (!open_engines(pool, 0, placement.engine, notes, error)) return false;
  add_member(pool);

  EngineOptions alike = {engine_plan(pool->engines[0])->precision, placement.engine.strategy};
  for (size_t i = 1; i < devices->count; i++) {
    DeviceInfo *device = &devices->items[pool->member_count];
    *device = devices->items[i];
    Error unfit = {0};
    if (open_engines(pool, pool->member_count, alike, notes, &unfit)) {
      add_member(pool);
      continue;
    }
    close_engines(pool, pool->member_count);
    notes_add(notes, NOTE_WARNING, "device %zu (%s) is left out: %s", device->number, device->name,
              unfit.message);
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
  *pool = (Pool){.ranks = placement.ranks, .problems = problems, .problem_count = count};
  if (!ranks_agree(pool->ranks, open_own(pool, placement, notes, error), error)) return false;
  gather_members(pool);
  return true;
}

void pool_close(Pool *pool) {
  for (size_t i = 0; pool->engines && i < pool->devices.count; i++) close_engines(pool, i);
  release((void *)pool->engines);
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
    text_printf(&lines, "  %" PRIu64 " on %s (", solved[i], member->name);
    if (pool->ranks->count > 1) text_printf(&lines, "rank %zu, ", member->rank);
    if (pool->member_count > 1) text_printf(&lines, "device %zu, ", member->number);
    text_printf(&lines, "%s, %s)\n", strategy_name(member->strategy),
                precision_name(engine_plan(pool->engines[0])->precision));
  }
  tell(MESSAGE_STATUS, "%s", lines.data);
  text_free(&lines);
}
