/* One program on one device: its kernels and buffers, and the launches that solve a part of a
 * batch. */
#pragma once
#include "codegen/program.h"
#include "device/session.h"

#include <stdatomic.h>

typedef enum {
  KERNEL_SETUP,
  KERNEL_OBSERVE,
  KERNEL_ADVANCE,
  KERNEL_BEGIN_STAGE,
  KERNEL_RATES_PART,
  KERNEL_BETWEEN_STEPS,
  KERNEL_SWAP_RECORDS,
  KERNEL_SPREAD_PART,
  KERNEL_COUNT
} KernelName;

/* Instances in the host's memory, laid out as the kernels read and write them. */
typedef struct {
  const void *parameters;
  void *results;
  size_t teams;
} PackedPart;

/* The device's buffers for one part, and how far its solving has come. */
typedef struct {
  DeviceBuffer *records, *unfinished, *parameters, *results;
  size_t capacity; /* teams */
  bool in_use;
  PackedPart part;
  DeviceMark *mark; /* the end of its launches, if another part's have been queued behind them */
  /* What is queued: launches that solve, that observe, or at first both. */
  bool advances, observes;
  size_t launches;
  int still_running;
  int budget; /* evaluations of the rates in the present launch */
  double launched_at;
} PartSlot;

/* While the host waits for one part and reads it, the device has the next. */
enum { MOST_SLOTS = 2 };

typedef struct {
  const DeviceInfo *device;
  Program program;
  size_t parameter_count, time_count;
  size_t most;               /* teams in a part */
  atomic_size_t group_limit; /* work-items, once a kernel has refused its work-groups; else 0 */

  /* The rest is for one thread at a time. */
  DeviceQueue *queue;
  DeviceKernel *kernels[KERNEL_COUNT];
  DeviceBuffer *table, *index;
  bool loaded, compiled;
  PartSlot slots[MOST_SLOTS];
  PartSlot *present; /* the one that launches are for */
  size_t slot_count;
  size_t room;                   /* `most`, or less once the device has been short of memory */
  double evaluations_per_second; /* by all teams together */
  double last_ended_at;          /* of any part's launch */
} Solver;

/* On the device, for each part in flight. */
size_t solver_bytes_per_team(const Solver *solver);
/* Of a PackedPart. */
size_t solver_parameter_bytes(const Solver *solver, size_t teams);
size_t solver_result_bytes(const Solver *solver, size_t teams);

/* Sets `most`; fails if the device cannot hold even one work-group. */
bool solver_fit(Solver *solver, Error *error);

/* Compiles, and uploads the shared tables. After a failure it may be called again. */
bool solver_load(Solver *solver, const System *system, const Problem *problem,
                 SolverSettings settings, Error *error);
void solver_free(Solver *solver);

/* Takes a slot for the part; fewer than `slot_count` must be in use. A device that is short of
 * memory leaves fewer teams in the slot's part, or none if another part must end first. */
PartSlot *solver_reserve(Solver *solver, PackedPart part, Error *error);
/* Starts on the part, and returns while the device works. */
bool solver_begin(Solver *solver, PartSlot *slot, Error *error);
/* Waits for the part's launches. Then it queues more, or fetches the results and sets `ended`. */
bool solver_go_on(Solver *solver, PartSlot *slot, bool *ended, Error *error);
void solver_vacate(const Solver *solver, PartSlot *slot);
/* After a failure: waits until the device has let go of the host's memory. */
void solver_abandon(Solver *solver);
