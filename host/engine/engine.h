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
  char reason[256]; /* why this strategy */
  /* Unless it was asked for: those that could run, those that may be the fastest, and those of
   * these that no stored tuning has timed. */
  StrategySet able, promising, untimed;
  SolverSettings solver; /* after raising tolerances that the precision cannot reach */
  size_t equations;
  size_t bytes_per_instance; /* on the device */
  double flops_per_rate;     /* arithmetic in one evaluation of the rates */
} EnginePlan;

/* By the host's clock, from the first part of a batch to the last. A device is busy while it has a
 * part whose results the host has not yet got. So that includes transfers, and a host that is slow
 * to notice the end, and says nothing of how full the device is. Compiling counts as neither. */
typedef struct {
  double busy, waiting; /* seconds */
} DeviceTime;

typedef struct Engine Engine;

/* Plans the work and finds the remaining input errors, without compiling or solving. The problem
 * and the notes must outlive the engine. Close engines before their context. */
Engine *engine_open(const Problem *problem, const DeviceInfo *device, EngineOptions options,
                    Notes *notes, Error *error);
void engine_close(Engine *engine);

const EnginePlan *engine_plan(const Engine *engine);

/* The generated OpenCL C; release it. */
char *engine_source(const Engine *engine);

/* Solves any number of instances, in as many parts and launches as the device needs, and waits.
 * Several threads may call it at once, and it starts more for a batch of several parts. The first
 * call compiles, or loads from the cache, unless the context has the program. Any failure, a lack
 * of memory too, returns false and leaves the engine fit for the next call. */
bool engine_solve(Engine *engine, Batch *batch, Error *error);
/* The same, and sets how long the batch took when others' turns at the device are left out. */
bool engine_solve_timed(Engine *engine, Batch *batch, double *seconds, Error *error);

/* The first is for instances that are not stiff, and the others are compiled when needed. */
enum { MOST_PROGRAMS_OF_ENGINE = 3 };

/* Is shown each solved batch, with its `programs`, and may fail it. A batch that brings its own
 * `programs` is not shown, so a reviewer may solve such batches itself. */
typedef struct {
  bool (*review)(void *data, const Batch *batch, Error *error);
  void *data;
} BatchReviewer;
void engine_use_reviewer(Engine *engine, BatchReviewer reviewer);

/* Says how many of the host's cores may serve this engine; at first all. Call it before solving. */
void engine_use_cores(Engine *engine, size_t cores);
/* The threads that keep the device supplied, and the instances that each had best bring at once. */
size_t engine_thread_count(const Engine *engine);
size_t engine_batch_size(const Engine *engine);

/* Since the engine was opened, or its clock restarted. */
DeviceTime engine_device_time(Engine *engine);
void engine_restart_clock(Engine *engine);
