#pragma once
#include "analysis/fit.h"
#include "store/results.h"

/* Writes report.html, and each of its plots into plots/. `fit` is NULL unless the study is one. */
bool report_write(Results *results, const Analysis *analysis, const Fit *fit, const Notes *notes,
                  Error *error);
