/* The few instances that a plot shows, read without a pass over the store. Arrays that are
 * returned are the page's scratch memory. */
#pragma once
#include "report/page.h"

typedef struct {
  uint64_t *instances;
  size_t count;
} Excerpt;

/* All instances if there are at most `most`, and otherwise a fair sample. Fewer are taken if each
 * has so many `numbers` that they would fill the memory. */
Excerpt excerpt_sample(Page *page, size_t most, size_t numbers);

/* For a caption: "all 12 instances" or "2,000 of the 24,576 instances". */
Label excerpt_scope(const Page *page, Excerpt excerpt);

/* [instance][time], for `times` times from `first_time`. */
double *excerpt_output(Page *page, Excerpt excerpt, size_t output, size_t first_time, size_t times);
/* [instance][class] */
double *excerpt_distribution(Page *page, Excerpt excerpt, size_t population, size_t time);
/* [instance] */
double *excerpt_values(Page *page, Excerpt excerpt, size_t column);

/* Such as "beta0 = 1×10^-9, density = 1500". */
Label excerpt_describe(const Page *page, uint64_t instance);

/* [column]: the value below which `share` of each column's finite values lie, for each of the
 * shares. The columns are those of table[rows][columns], and the result is [share][column]. */
double *column_quantiles(Page *page, const double *table, size_t rows, size_t columns,
                         const double *shares, size_t share_count);
