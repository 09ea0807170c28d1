/* The devices that serve a run, over all its ranks, and this process's engines on its own. */
#pragma once
#include "evaluate/selection.h"

typedef struct {
  Precedent choice; /* the device's name, its strategy and the reason */
  size_t rank, number;
  size_t fill; /* instances that keep it busy */
  bool is_cpu;
} PoolMember;

typedef struct {
  const Ranks *ranks;
  const Problem *problems;
  size_t problem_count;
  DeviceList devices;     /* this process's */
  Selection **selections; /* [device]; all at one precision */
  Notes *notes;
  bool is_prepared;
  /* This process's devices, and on the leader then those of the other ranks in order. */
  PoolMember *members;
  size_t member_count;
} Pool;

/* Every rank calls it, and pool_close whether or not it fails. The problems must outlive it. */
bool pool_open(Pool *pool, const Problem *problems, size_t count, Placement placement, Notes *notes,
               Error *error);
void pool_close(Pool *pool);

/* Valid until the pool is prepared. */
static inline Engine *pool_engine(const Pool *pool, size_t device, size_t problem) {
  return selection_engine(pool->selections[device], problem);
}

/* The position among `members` of a rank's first device. */
size_t pool_first_of(const Pool *pool, size_t rank);

/* Tells the client how long the solving took, and each device's share: solved[member]. */
void pool_tell_shares(const Pool *pool, const uint64_t *solved, double seconds);

/* A clock that stands still while the drivers compile; with several, for their mean time. */
double pool_solving_clock(const Pool *pool);
