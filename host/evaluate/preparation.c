#include "evaluate/preparation.h"

#include "base/context.h"

typedef struct {
  Precedent *items;
  size_t count;
} PrecedentList;

/* The sample's values and the precedents follow it. */
typedef struct {
  InstanceSample sample;
  size_t precedent_count;
} PreparationOrder;

/* Appends the choice of each device. */
static bool prepare_own(const Pool *pool, InstanceSample sample, PrecedentList *known,
                        Error *error) {
  for (size_t i = 0; i < pool->devices.count; i++) {
    const DeviceInfo *device = &pool->devices.items[i];
    if (!selection_prepare(pool->selections[i], sample,
                           precedent_for(known->items, known->count, device->name, device->driver),
                           error))
      return false;
    Precedent choice = selection_precedent(pool->selections[i]);
    APPEND(known->items, known->count, choice);
  }
  return true;
}

static size_t value_bytes(const Pool *pool, InstanceSample sample) {
  return sample.count * pool->problems->varied_count * sizeof *sample.values;
}

static void give_order(const Pool *pool, size_t rank, InstanceSample sample, PrecedentList known) {
  PreparationOrder order = {{NULL, sample.count, sample.total, sample.share_to_time}, known.count};
  pool->ranks->send((Envelope){rank, sizeof order, TAG_PREPARE}, &order);
  ranks_send(pool->ranks, rank, sample.values, value_bytes(pool, sample));
  for (size_t i = 0; i < known.count; i++)
    ranks_send(pool->ranks, rank, &known.items[i], sizeof *known.items);
}

static bool take_answer(Pool *pool, size_t rank, Error *error) {
  Error theirs;
  ranks_receive(pool->ranks, rank, &theirs);
  if (theirs.kind) {
    *error = theirs;
    error_add_rank(error, rank);
    return false;
  }
  for (size_t i = pool_first_of(pool, rank); i < pool_first_of(pool, rank + 1); i++)
    ranks_receive(pool->ranks, rank, &pool->members[i].choice);
  return true;
}

/* Whether it has a device that must choose for itself, and so for later ranks too. */
static bool sets_precedent(const Pool *pool, size_t rank, PrecedentList known) {
  for (size_t i = pool_first_of(pool, rank); i < pool_first_of(pool, rank + 1); i++) {
    const Precedent *device = &pool->members[i].choice;
    if (!precedent_for(known.items, known.count, device->name, device->driver)) return true;
  }
  return false;
}

static bool prepare_others(Pool *pool, InstanceSample sample, PrecedentList *known, Error *error) {
  bool ok = true;
  size_t ordered = 1, answered = 1;
  while (ok && ordered < pool->ranks->count) {
    size_t rank = ordered++;
    give_order(pool, rank, sample, *known);
    if (ordered < pool->ranks->count && !sets_precedent(pool, rank, *known)) continue;
    for (; answered < ordered; answered++)
      ok = take_answer(pool, answered, ok ? error : &(Error){0}) && ok;
    for (size_t i = pool_first_of(pool, rank); ok && i < pool_first_of(pool, rank + 1); i++)
      APPEND(known->items, known->count, pool->members[i].choice);
  }
  return ok;
}

bool preparation_lead(Pool *pool, InstanceSample sample, const Precedent *stored, size_t count,
                      Error *error) {
  PrecedentList known = {0};
  for (size_t i = 0; i < count; i++) APPEND(known.items, known.count, stored[i]);
  sample.share_to_time /= (double)pool->member_count;
  bool ok = prepare_own(pool, sample, &known, error);
  for (size_t i = 0; ok && i < pool->devices.count; i++)
    pool->members[i].choice = known.items[count + i];
  ok = ok && prepare_others(pool, sample, &known, error);
  release(known.items);
  for (size_t i = 0; ok && i < pool->member_count; i++) {
    const Precedent *choice = &pool->members[i].choice;
    if (!choice->is_usual)
      notes_add(pool->notes, NOTE_INFO, "the strategy on %s is %s: %s", choice->name,
                strategy_name(choice->strategy), choice->reason);
  }
  pool->is_prepared = ok;
  return ok;
}

void preparation_follow(const Pool *pool, Envelope order) {
  const Ranks *ranks = pool->ranks;
  PreparationOrder task;
  ranks->receive(order, &task);
  double *values = allocate(value_bytes(pool, task.sample), 1);
  ranks_receive(ranks, LEADER, values);
  task.sample.values = values;
  PrecedentList known = {0};
  while (known.count < task.precedent_count) {
    APPEND(known.items, known.count, (Precedent){0});
    ranks_receive(ranks, LEADER, &known.items[known.count - 1]);
  }
  Error error = {0};
  bool ok = prepare_own(pool, task.sample, &known, &error);
  ranks_send(ranks, LEADER, &error, sizeof error);
  for (size_t i = task.precedent_count; ok && i < known.count; i++)
    ranks_send(ranks, LEADER, &known.items[i], sizeof *known.items);
  release(known.items);
  release(values);
}
