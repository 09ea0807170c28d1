/* Solves batches of instances of one problem on one device. */
#pragma once
#include "base/notes.h"
#include "device/discovery.h"
#include "engine/options.h"
#include "problem/batch.h"
#include "problem/status.h"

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

typedef struct Engine Engine;

/* Plans the work and finds the remaining input errors, without compiling or solving. The problem
 * and the notes must outlive the engine. Engines may run on different threads, one thread each.
 * Close them before their context. */
Engine *engine_open(const Problem *problem, const DeviceInfo *device, EngineOptions options,
                    Notes *notes, Error *error);
void engine_close(Engine *engine);

const EnginePlan *engine_plan(const Engine *engine);

/* The generated OpenCL C; release it. */
char *engine_source(const Engine *engine);

/* Solves any number of instances, in as many parts and launches as the device needs, and waits.
 * The first call compiles, or loads from the cache, unless the context has the program. Any
 * failure, a lack of memory too, returns false and leaves the engine fit for the next call. */
bool engine_solve(Engine *engine, Batch *batch, Error *error);
