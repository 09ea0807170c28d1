/* The report while it is being made, and what its sections share. */
#pragma once
#include "analysis/analysis.h"
#include "analysis/phrases.h"
#include "report/plot/marks.h"
#include "store/layout.h"

typedef struct {
  char *file; /* within the results' folder */
  Text svg;
} Plot;

typedef struct Page Page;

/* What a method puts into the report. All but the title may be left out. */
typedef struct {
  const char *title;
  void (*leading)(Page *page);  /* its sections after the findings */
  void (*trailing)(Page *page); /* those after the distributions and the courses over time */
  void (*plot_course)(Page *page, size_t output); /* in place of the instances' lines or bands */
  const SeriesColumn *output_columns;             /* up to six, for the least and the most */

  /* If only some instances are a fair sample of the ranges: their count, and each one's number. */
  uint64_t (*fair_count)(const Design *design);
  uint64_t (*fair_instance)(const Design *design, uint64_t position);
  bool names_by_listed_values; /* the other columns do not tell the instances apart */
} ReportOutline;

struct Page {
  const ReportOutline *outline;
  const Layout *layout;
  const Problem *problem;
  const Design *design;
  const Analysis *analysis;
  /* The analysis's outputs that get plots of their own, the headline first. */
  size_t *outputs, output_count;

  Text html;
  const char *heading; /* of a section that has nothing in it yet */
  bool in_figures;
  Plot *plots;
  size_t plot_count, left_out; /* the latter are saved, but would make the page too large */
  Error *error;                /* set by a read that failed, which then gives NaN */
  Arena scratch;               /* emptied with each figure that is added */
};

/* The heading appears only if something follows it. */
void page_section(Page *page, const char *heading);
/* The page's text, ready for a block such as a table. */
Text *page_block(Page *page);
void page_paragraph(Page *page, const char *text);

/* Closes the figure and takes over its text. `name` is that of its file, before it is made safe. */
void page_figure(Page *page, Figure *figure, Label name, const char *caption, ...) PRINTF_LIKE(4);

/* A table is a row of headings, other rows, and its end. The first cell of a row names it. */
void page_table(Page *page, const char *const *headings, size_t count);
void page_row(Page *page, const Label *cells, size_t count);
/* The row of a parameter or an output, which ends with what the model says about it. */
void page_named_row(Page *page, const Label *cells, size_t count);
void page_table_end(Page *page);

/* Zeroed, and freed by the next page_figure. */
double *page_numbers(Page *page, size_t count);

/* Such as "120 s", or "time 0.3" if the model's clock has no unit. */
Label page_time(const Page *page, double time);
/* Such as "d50 at 120 s". */
Label page_series(const Page *page, size_t output, size_t time);
Scale page_time_scale(const Page *page);

/* Whether an output's values differ by more than the solver's error. */
bool page_varies(const Page *page, Extent extent);
bool page_is_controlled(const Page *page);

/* Up to `most` of 0 .. count - 1, evenly spread and with both ends; the last alone if most is 1. */
size_t spread_evenly(size_t count, size_t most, size_t *chosen);

/* Fills order[count] with the places of the values, the largest first and NaN last. */
void order_by_falling(const double *values, size_t count, size_t *order);
