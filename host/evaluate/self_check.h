/* Checks a device's programs against the host, on a few of the instances that they are to solve.
 * One launch holds each of them many times over. The host solves some, and all the copies of each
 * must agree, so that a fault of one lane, team or work-group shows too. */
#pragma once
#include "base/hash.h"
#include "evaluate/agreement.h"

/* Some of the instances that a pool is about to solve. */
typedef struct {
  const double *values; /* [instance][varied parameter] */
  size_t count;
  double total;         /* of all that are to come; 0 if that is not known */
  double share_to_time; /* of those, one device's; 0 if no strategy is to be timed */
} InstanceSample;

typedef enum {
  CHECK_SKIPPED,
  CHECK_WRONG,
  CHECK_NO_VALUES, /* no instance had any, though the host's had: perhaps for the range of f32 */
  CHECK_INCONCLUSIVE,
  CHECK_PASSED_STRETCH,
  CHECK_PASSED,
} CheckVerdict;

/* For run.json. */
const char *check_verdict_name(CheckVerdict verdict);

typedef struct {
  const Problem *problem;
  const DeviceInfo *device;
  Engine *engine;
  Hash source; /* of the engine's first program */
  size_t fill; /* instances that keep the device busy */
  InstanceSample sample;
} CheckRequest;

typedef struct {
  CheckVerdict verdict;
  unsigned programs; /* those that need no further check, as bits: see Batch.programs */
  Discrepancy discrepancy;
} CheckOutcome;

/* A check that finds no fault is kept in the cache, and is repeated only where that costs next to
 * nothing. Wrong results are no error. */
bool self_check(const CheckRequest *request, CheckOutcome *outcome, Error *error);

/* The same for a program that the first check did not meet, on instances that have needed it. */
bool self_check_program(const CheckRequest *request, unsigned program, CheckOutcome *outcome,
                        Error *error);

Hash source_of_engine(const Engine *engine);
