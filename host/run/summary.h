/* The closing summary of a run. */
#pragma once
#include "analysis/fit.h"
#include "base/text.h"

/* Charts, tables and findings. `fit` is NULL unless the study is one. */
void summary_print(Text *out, const Analysis *analysis, const Fit *fit);
