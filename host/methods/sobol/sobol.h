/* pb.sobol. With k columns, a base row is A, k of AB, k of BA if the second order is wanted, and B,
 * as in SALib. */
#pragma once
#include "analysis/scan.h"
#include "report/page.h"

typedef struct {
  bool second_order;
} SobolSettings;

static inline bool has_second_order(const Design *design) {
  return ((const SobolSettings *)design->settings)->second_order;
}

/* The tables of its Sensitivity. */
enum { SOBOL_FIRST, SOBOL_TOTAL, SOBOL_SECOND };

void sobol_tally(const StoredResults *results, StudySums *sums);
bool sobol_analyse(Analysis *analysis, Scan *scan, Error *error);

void sobol_report_headline(Page *page);
void sobol_report_others(Page *page);
