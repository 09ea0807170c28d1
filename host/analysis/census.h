/* What every study is checked for: failed instances, remarks, and the extremes of each series. */
#pragma once
#include "analysis/analysis.h"

typedef struct Census Census;

/* Lives in the analysis's arena. */
Census *census_open(Analysis *analysis);
void census_add(Census *census, uint64_t first, const Batch *block);

/* Fills in the analysis's counts and extremes, and adds the warnings. */
void census_finish(const Census *census, Notes *notes);
