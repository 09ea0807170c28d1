/* pb.morris. A trajectory has a point more than there are columns: on a grid of four levels, each
 * column in turn jumps two levels. */
#pragma once
#include "analysis/scan.h"
#include "report/page.h"

enum { MORRIS_LEVELS = 4, MORRIS_JUMP = 2 };

double trajectory_length(const Design *design);
void trajectory_values(const Design *design, uint64_t first, size_t count, double *values);

/* The tables of its Sensitivity. */
enum { MORRIS_MU_STAR, MORRIS_SIGMA };

void morris_tally(const StoredResults *results, StudySums *sums);
bool morris_analyse(Analysis *analysis, Scan *scan, Error *error);

void morris_report_headline(Page *page);
void morris_report_others(Page *page);
