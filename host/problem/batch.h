/* Instances of a problem, and their results. */
#pragma once
#include "base/memory.h"
#include "problem/problem.h"
#include "problem/status.h"

/* The caller owns every array. An instance's results never depend on the rest of its batch. */
typedef struct {
  size_t count;
  const double *values;  /* [instance][varied parameter] */
  double *outputs;       /* [instance][time][output]; NaN where there is no value */
  uint8_t *status;       /* [instance][time]: a Status; an instance that fails stays failed */
  uint8_t *remarks;      /* [instance]: Remark bits; may be NULL */
  double *distributions; /* [instance][time][population][class], if the problem asks for them */
  /* [instance][output]: how large the quantity behind an output over time has been. It may be NULL,
   * and only the host's solver fills it. */
  double *magnitudes;
  /* [instance]: which of an engine's programs ended it. It may be NULL; only engines fill it. */
  uint8_t *programs;
  uint64_t rate_evaluations; /* set by engine_solve: the total over the batch */
} Batch;

/* Room in the arena for the results of `count` instances of a problem; `values` is left NULL. */
Batch batch_allocate(const Problem *problem, size_t count, Arena *arena);

/* The numbers in the distributions of one instance at one time; 0 if they are not asked for. */
size_t batch_distribution_size(const Problem *problem);

/* The same memory, for `count` instances from `first`. */
Batch batch_part(const Problem *problem, const Batch *batch, size_t first, size_t count);

/* Copies one instance's outputs over time from its last row into the others. */
void spread_outputs_over_time(const Problem *problem, double *outputs);

/* The results as plain bytes, to be sent or saved. An array that is absent has none. */
typedef struct {
  struct {
    void *start;
    size_t bytes;
  } items[4];
} BatchArrays;

BatchArrays batch_arrays(const Problem *problem, const Batch *batch);

/* Of one instance's values and results. */
size_t batch_instance_bytes(const Problem *problem);
