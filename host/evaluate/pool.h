/* The devices that serve a run, over all its ranks, and this process's engines on its own. */
#pragma once
#include "evaluate/placement.h"

typedef struct {
  char name[sizeof((DeviceInfo){0}).name];
  size_t rank, number;
  Strategy strategy;
  size_t fill; /* instances that keep it busy */
  bool is_cpu;
} PoolMember;

typedef struct {
  const Ranks *ranks;
  const Problem *problems;
  size_t problem_count;
  DeviceList devices; /* this process's */
  Engine **engines;   /* [device][problem]; all at one precision */
  /* This process's devices, and on the leader then those of the other ranks in order. */
  PoolMember *members;
  size_t member_count;
} Pool;

/* Every rank calls it, and pool_close whether or not it fails. The problems must outlive it. */
bool pool_open(Pool *pool, const Problem *problems, size_t count, Placement placement, Notes *notes,
               Error *error);
void pool_close(Pool *pool);

static inline Engine *pool_engine(const Pool *pool, size_t device, size_t problem) {
  return pool->engines[device * pool->problem_count + problem];
}

/* The position among `members` of a rank's first device. */
size_t pool_first_of(const Pool *pool, size_t rank);

/* Tells the client how long the solving took, and each device's share: solved[member]. */
void pool_tell_shares(const Pool *pool, const uint64_t *solved, double seconds);

/* A clock that stands still while the drivers compile; with several, for their mean time. */
double pool_solving_clock(const Pool *pool);
