/* Passes over the stored results, in blocks, so that memory does not grow with their number. */
#pragma once
#include "analysis/analysis.h"
#include "analysis/census.h"

/* The most that an analysis holds at once. Past it, the series are taken in several passes. */
enum { SCAN_BYTES = 128 << 20 };

typedef struct {
  const StoredResults *results;
  Census *census; /* is shown the blocks of the first pass */
  size_t passes;
} Scan;

/* The outputs of a failed instance are NaN. */
typedef void Visitor(void *context, uint64_t first, const Batch *block);

typedef struct {
  Visitor *visit; /* may be NULL */
  void *context;
  size_t multiple; /* of instances in each block; 0 for any */
  bool distributions;
} Pass;

bool scan_pass(Scan *scan, Pass pass, Error *error);

/* The largest spread of a series that rounding and the solver's error alone could cause. */
double scan_noise(const Scan *scan, size_t series, double magnitude);
