/* Between a batch's rows of doubles and the device's lanes, units and precision. */
#pragma once
#include "codegen/program.h"
#include "engine/engine.h"
#include "engine/ordering.h"
#include "engine/scaling.h"
#include "engine/stability/stability.h"

/* Some of a batch's instances. */
typedef struct {
  Batch *batch;
  const size_t *instances;
  size_t count;
  const Problem *problem;
  const Program *program;
  const Exponents *exponents;
  Ordering *ordering;   /* learns from the results */
  Stability *stability; /* NULL unless the problem finds it */
} BatchPart;

/* Fills whole teams; spare lanes repeat the last instance. */
bool pack_parameters(const BatchPart *part, size_t teams, void *packed, Error *error);

/* Adds up the evaluations of the rates, and the instances that ask for another integrator, as their
 * first status then says. Fails on results that the kernels cannot have given, which tell of a
 * fault in the driver. */
bool unpack_results(const BatchPart *part, const void *packed, uint64_t *evaluations, size_t *stiff,
                    Error *error);
