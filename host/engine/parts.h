/* Solves instances of a batch in parts. Each part is ordered, packed, queued and unpacked by one
 * thread, and several threads do so side by side. */
#pragma once
#include "engine/packing.h"
#include "engine/pipeline.h"

typedef struct Staging Staging;

/* The host's memory for the parts under way. Parts get it in the order of their batches, so a batch
 * is not held up by later ones. */
typedef struct {
  size_t most;
  pthread_mutex_t lock; /* guards the rest */
  pthread_cond_t changed;
  Staging *spare;
  size_t in_use;
  uint64_t parts_announced, parts_begun;
} Stagings;

void stagings_open(Stagings *stagings);
/* Makes the first, and so finds what is wrong with the output `stability`. */
bool stagings_prepare(Stagings *stagings, const Problem *problem, Notes *notes, Error *error);
/* Sets `most`, for so many cores; 0 if their number is not known. */
void stagings_limit(Stagings *stagings, const Solver *solver, const Problem *problem, size_t cores);
void stagings_close(Stagings *stagings);

typedef struct {
  const Problem *problem;
  const Exponents *exponents;
  Solver *solver;
  Ordering *ordering;
  Pipeline *pipeline;
  Stagings *stagings;
  Batch *batch;
  size_t *list; /* of the instances, which may be reordered; NULL for the batch's first ones */
  size_t count;
} PartsJob;

typedef struct {
  uint64_t rate_evaluations;
  size_t stiff;   /* instances that ask for another integrator, as their first status says */
  double seconds; /* of the device, and the threads' share of the host's work */
} PartsTally;

/* Adds to the tally. */
bool parts_solve(PartsJob job, PartsTally *tally, Error *error);
