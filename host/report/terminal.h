/* The tables that several methods put into the closing summary of a run. */
#pragma once
#include "analysis/analysis.h"

/* The course of a single instance; otherwise these columns, at the headline's time. */
void terminal_columns(Text *out, const Analysis *analysis, const SeriesColumn *columns);
/* The same, with the least and the most of each output. */
void terminal_ranges(Text *out, const Analysis *analysis);

/* A bar chart of the headline's indices (analysis/sensitivity.h). */
void terminal_sensitivity(Text *out, const Analysis *analysis);
