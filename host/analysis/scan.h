/* What a method has to go on: the sums that were gathered as the instances arrived, and passes over
 * the stored results. Those run on all cores, in blocks, so that memory does not grow with their
 * number. */
#pragma once
#include "analysis/analysis.h"
#include "evaluate/gathering.h"

/* The size of one set of sums, past which a stored study takes its series in several passes. */
enum { SCAN_BYTES = 128 << 20 };

struct StudySums {
  const Tally *census;
  const Tally *risks; /* NULL unless an accuracy is asked for */
  const Tally *kept;  /* NULL if the instances are stored */
  Tallies own;        /* the method's */
  Gathering *gathering;
  Arena arena; /* owns the tallies */
};

typedef struct {
  const StoredResults *results;
  const StudySums *sums; /* finished */
  double done, portion;  /* shares of the whole analysis: before the present work, and of that */
} Scan;

/* Of one of the method's own tallies. */
const void *scan_sums(const Scan *scan, size_t tally);

/* Is called on several threads at once. The outputs of a failed instance are NaN. */
typedef void Visitor(void *context, uint64_t first, const Batch *block);

typedef struct {
  Visitor *visit;
  void *context;
  bool values, distributions; /* whether the blocks have them */
} Pass;

/* Says that the next work, such as a pass, is this share of the whole analysis. If nothing does, a
 * pass is all of it. */
void scan_begin_portion(Scan *scan, double portion);
/* Shows that this share of the present work is done. */
void scan_show(const Scan *scan, double share);

/* Only where results->read is not NULL. */
bool scan_pass(const Scan *scan, Pass pass, Error *error);
/* A pass that fills an empty gathering, and finishes it. */
bool scan_gather(const Scan *scan, Gathering *gathering, Error *error);

/* The largest spread of a series that rounding and the solver's error alone could cause. */
double scan_noise(const Scan *scan, size_t series, double magnitude);
