/* The parameters of a sensitivity study in the order of their influence, and the plots of it. */
#pragma once
#include "analysis/sensitivity.h"
#include "report/page.h"

enum { MOST_BARS = 24 };

/* One output at one time, with its parameters from the most influential down. */
typedef struct {
  Page *page;
  const Sensitivity *sensitivity;
  size_t output, time;
  const char *name; /* of the output */
  size_t *order;
  const char **names; /* of the parameters, in that order */
} Ranking;

/* At the headline's time, or else the last at which the output has indices; false if it has none.
 * Either way, finish with ranking_free. */
bool ranking_make(Page *page, size_t output, Ranking *ranking);
void ranking_free(Ranking *ranking);

/* How many parameters to show, if there is room for `most`. */
size_t ranking_leaders(const Ranking *ranking, size_t most);
/* For a caption: a sentence on those that are not shown, if there are any. */
Label ranking_omission(const Ranking *ranking, size_t shown);
Label ranking_series(const Ranking *ranking);
Estimate ranking_estimate(const Ranking *ranking, const SensitivityTable *table, size_t time,
                          size_t place);
Scale ranking_scale(const Ranking *ranking, const SensitivityTable *table, Extent extent);
Extent extent_with_estimate(Extent extent, Estimate estimate);

/* Every plotted output against the parameters that matter most to any of them. */
void plot_overview(Page *page);

/* What a method adds to the plots of its indices. */
typedef struct {
  void (*each_output)(const Ranking *ranking); /* may be NULL */
  void (*headline)(const Ranking *ranking);    /* likewise */
} RankingPlots;

/* Of the headline output, or of the others. An output with no plot of the method's gets bars. */
void section_sensitivity(Page *page, bool headline, RankingPlots plots);
