/* A table seen as it is or transposed, so that sizes always run down a column. */
#pragma once
#include "psd/block.h"

typedef struct {
  const DecodedTable *table;
  bool transposed;
  size_t rows, columns;
  Arena *arena;
} TableView;

const TableCell *view_cell(const TableView *view, size_t row, size_t column);
size_t view_line(const TableView *view, size_t row, size_t column);
SizeLabel view_label(const TableView *view, size_t row, size_t column);
Amount view_amount(const TableView *view, size_t row, size_t column);

/* The count of a row's cells that are not empty; it stops at two. */
size_t view_filled(const TableView *view, size_t row);

/* A stretch of a column that could be a list of sizes. Ranges of rows exclude their ends. */
typedef struct {
  size_t column;
  size_t top, bottom;               /* with any pan and total */
  size_t header_top, header_bottom; /* may be those of the run above */
  size_t title_top;                 /* the title reaches from here to `top` */
  size_t left, right;               /* the columns that belong to it */
  Words words;                      /* of its header */
  double merit;
} SizeRun;

/* All runs, column by column. Free the result. */
SizeRun *runs_find(const TableView *view, size_t *count);

/* The label of a run's row. A pan or a total may be named in a neighbouring column. */
SizeLabel run_label(const TableView *view, const SizeRun *run, size_t row);

/* Sets the run's header rows and words. Its top and title_top must be set. */
void header_find(const TableView *view, SizeRun *run);
const char *header_text(const TableView *view, const SizeRun *run, size_t column);

/* Whether a header is one of a series of names, such as "Screen A" and "Screen B". */
bool header_is_in_series(const TableView *view, const SizeRun *run, size_t column);

/* What the rows above a run say about all of its columns. */
typedef struct {
  size_t name_row, time_row, median_row, basis_row; /* SIZE_MAX if there is none */
  bool name_is_number;
  double time_unit; /* 0 if none is stated */
  double metres;
  int says;
  Trace only; /* the name, time and median of a table with one sample */
} TableTitle;

TableTitle title_read(const TableView *view, const SizeRun *run);

/* A trace without its amounts. */
Trace trace_describe(const TableView *view, const SizeRun *run, const TableTitle *title,
                     size_t column);
void trace_set_time(Trace *trace, const TableView *view, const char *text, double unit);

/* Reorders at least two rows of a run so that each sample's are together, and returns the number of
 * samples. Each gets the count of its rows in `lengths`. */
size_t rows_group_by_sample(const TableView *view, const SizeRun *run, size_t *rows, size_t count,
                            size_t *lengths);

/* Adds the run's blocks: one, or one for each sample if they follow each other down the rows. */
void blocks_add(SizeLayout *layout, const TableView *view, const SizeRun *run);

/* Rows of percentiles, such as d10, d50 and d90, without a curve. */
SizeLayout layout_of_percentiles(const TableView *view);
