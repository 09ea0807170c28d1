/* How sampled or listed instances spread at the headline's time, and against what. Each plot is
 * left out if its output does not vary there. */
#pragma once
#include "report/page.h"

void plot_histogram(Page *page, size_t output);
/* Against the instance's number if `column` is none of the design's. */
void plot_scatter(Page *page, size_t output, size_t column);
/* The headline against the first `most` columns of `order`; if that is NULL, against those that
 * correlate best with it. */
void plot_headline_scatters(Page *page, size_t most, const size_t *order);
