/* The closing summary of a run, on stdout. */
#pragma once
#include "analysis/fit.h"

/* Charts, tables and findings. `fit` is NULL unless the study is one. */
void summary_print(const Analysis *analysis, const Fit *fit);
