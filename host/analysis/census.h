/* What every study is checked for: failed instances, remarks, and the extremes of each series. */
#pragma once
#include "analysis/analysis.h"
#include "analysis/census_sums.h"

/* What instances without a value mean for a method's results. */
typedef struct {
  const char *consequence; /* a sentence that ends the warning about failed ones, or NULL */
  bool of_solved_too;      /* whether to warn likewise of solved ones that lack an output */
} GapWording;

/* Fills in the analysis's counts and extremes, and adds the warnings. */
void census_finish(Analysis *analysis, CensusSums sums, GapWording gaps, Notes *notes);

/* The same warnings for a batch that belongs to no design. Returns its failed instances. */
uint64_t census_of_points(const Problem *problem, const Batch *batch, Notes *notes);
