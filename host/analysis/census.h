/* What every study is checked for: failed instances, remarks, and the extremes of each series. */
#pragma once
#include "analysis/analysis.h"

typedef struct Census Census;

/* Lives in the analysis's arena. */
Census *census_open(Analysis *analysis);
void census_add(Census *census, uint64_t first, const Batch *block);

/* What instances without a value mean for a method's results. */
typedef struct {
  const char *consequence; /* a sentence that ends the warning about failed ones, or NULL */
  bool of_solved_too;      /* whether to warn likewise of solved ones that lack an output */
} GapWording;

/* Fills in the analysis's counts and extremes, and adds the warnings. */
void census_finish(const Census *census, GapWording gaps, Notes *notes);

/* The same warnings for a batch that belongs to no design. Returns its failed instances. */
uint64_t census_of_points(const Problem *problem, const Batch *batch, Notes *notes);
