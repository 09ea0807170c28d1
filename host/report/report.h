#pragma once
#include "report/page.h"
#include "store/results.h"

/* Writes report.html, and each of its plots into plots/. */
bool report_write(Results *results, const Analysis *analysis, const ReportOutline *outline,
                  const Notes *notes, Error *error);
