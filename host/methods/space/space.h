/* pb.design_space: for each sample of the uncertain columns, every combination of the axes' levels.
 * Such a combination is a "setting". */
#pragma once
#include "analysis/scan.h"
#include "report/page.h"

/* low <= output <= high at these times. */
typedef struct {
  size_t output;
  size_t first_time, last_time;
  double low, high; /* may be infinite */
} Requirement;

/* The design's settings. */
typedef struct {
  const Requirement *requirements;
  size_t count;
} Specification;

/* The analysis's own. */
typedef struct {
  const Requirement *requirements;
  size_t requirement_count;
  uint64_t setting_count; /* the last axis runs fastest */
  Estimate *chance;       /* [setting], of meeting every requirement; a failed instance does not */
  double *chance_each;    /* [setting][requirement] */
  /* [setting][2]: the least and the most that the chance could be without the numerical error */
  double *chance_bounds;
  bool is_unchecked; /* whether that error is unknown for some requirement */
  uint64_t safest;   /* among equal chances, the one with most room to the limits */
} DesignSpace;

static inline const DesignSpace *space_of(const Analysis *analysis) { return analysis->own; }

void space_tally(const StoredResults *results, StudySums *sums);
bool space_analyse(Analysis *analysis, Scan *scan, Error *error);
void space_describe(Analysis *analysis);
void space_report(Page *page);

/* The chances along the first two axes that vary; any others stay at the safest setting. */
void chance_map_print(Text *out, const Analysis *analysis);
