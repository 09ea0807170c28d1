/* Solves batches of instances of one problem on one device. */
#pragma once
#include "base/notes.h"
#include "device/discovery.h"
#include "model/problem.h"
#include "model/status.h"

typedef enum { PRECISION_AUTO, PRECISION_F64, PRECISION_F32 } Precision;
typedef enum { STRATEGY_AUTO, STRATEGY_LANES, STRATEGY_GROUPS, STRATEGY_BLAS } Strategy;

const char *precision_name(Precision precision);
const char *strategy_name(Strategy strategy);

typedef struct {
  Precision precision;
  Strategy strategy;
} EngineOptions;

/* What the engine decided. */
typedef struct {
  Precision precision;
  Strategy strategy;
  char reason[256];      /* why this strategy */
  SolverSettings solver; /* after raising tolerances that the precision cannot reach */
  size_t equations;
  size_t bytes_per_instance; /* on the device */
  double flops_per_rate;     /* arithmetic in one evaluation of the rates */
} EnginePlan;

/* The caller owns every array. An instance's results never depend on the rest of its batch. */
typedef struct {
  size_t count;
  const double *values;      /* [instance][varied parameter] */
  double *outputs;           /* [instance][time][output]; NaN where there is no value */
  uint8_t *status;           /* [instance][time]: a Status; an instance that fails stays failed */
  uint8_t *remarks;          /* [instance]: Remark bits; may be NULL */
  double *distributions;     /* [instance][time][population][class], if the problem asks for them */
  uint64_t rate_evaluations; /* set by engine_solve: the total over the batch */
} Batch;

typedef struct Engine Engine;

/* Plans the work and finds the remaining input errors, without compiling or solving. The problem
 * and the notes must outlive the engine. Engines may run on different threads, one thread each. */
Engine *engine_open(const Problem *problem, const DeviceInfo *device, EngineOptions options,
                    Notes *notes, Error *error);
void engine_close(Engine *engine);

const EnginePlan *engine_plan(const Engine *engine);

/* The generated OpenCL C; release with free(). */
char *engine_source(const Engine *engine);

/* Solves any number of instances, in as many parts and launches as the device needs, and waits.
 * The first call compiles, or loads from the cache. */
bool engine_solve(Engine *engine, Batch *batch, Error *error);

/* Makes every engine_solve fail at its next launch. Safe in a signal handler. */
void engine_interrupt(void);
