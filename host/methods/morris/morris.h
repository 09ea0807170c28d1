/* pb.morris. A trajectory has a point more than there are columns: on a grid of four levels, each
 * column in turn jumps two levels. */
#pragma once
#include "analysis/scan.h"
#include "report/page.h"

typedef struct {
  uint64_t point;       /* the first of the trajectory's points at which the column has jumped */
  double before, after; /* positions between the range's ends, from 0 to 1 */
} Jump;

Jump trajectory_jump(const Design *design, uint64_t trajectory, size_t column);
double trajectory_length(const Design *design);
void trajectory_values(const Design *design, uint64_t first, size_t count, double *values);

/* The tables of its Sensitivity. */
enum { MORRIS_MU_STAR, MORRIS_SIGMA };

void morris_tally(const StoredResults *results, StudySums *sums);
bool morris_analyse(Analysis *analysis, Scan *scan, Error *error);

void morris_report_headline(Page *page);
void morris_report_others(Page *page);
