/* pb.one_at_a_time: the nominal instance, which is the design's one row, and then each column at
 * its low and its high end. */
#pragma once
#include "analysis/scan.h"
#include "analysis/sensitivity.h"
#include "report/page.h"

typedef struct {
  Sensitivity sensitivity;
  double *ends; /* [instance][time][problem's output] */
} LocalSensitivity;

bool local_analyse(Analysis *analysis, Scan *scan, Error *error);

void local_report_headline(Page *page);
void local_report_others(Page *page);
void local_plot_course(Page *page, size_t output);
