/* A block is a list of sizes and the amounts beside it, taken out of a table of any layout. */
#pragma once
#include "psd/labels.h"
#include "psd/words.h"

typedef struct {
  double value; /* NaN if the cell holds no number */
  const char *text;
  size_t line;
} Amount;

/* A header of so few bytes, such as N or P3, may be a name whatever it means as a word. */
enum { LONGEST_TERSE_NAME = 2 };

/* One column of amounts. */
typedef struct {
  const char *header;
  int says;
  const char *name; /* of the sample; "" if the table gives none */
  double time;      /* s, or NaN */
  bool time_unit_assumed;
  bool is_difference;   /* of two columns, which its header names */
  double stated_median; /* as the instrument printed it, or NaN */
  double stated_mass;   /* of the whole sample; not above 0 if the title gives none */
  Amount *amounts;      /* one for each label */
} Trace;

typedef struct {
  SizeLabel *labels; /* in the table's order */
  size_t count;
  const char *header; /* of the sizes */
  Words words;        /* its meaning, with what the title adds */
  int context;        /* what the title says of the amounts */
  Trace *traces;
  size_t trace_count;
  const char *left_out; /* the headers of other columns of numbers */
  bool in_rows;         /* a sample is a row */
  bool percentiles;     /* the labels are percentages, and the amounts sizes */
} SizeBlock;

/* The blocks that one way of looking at a table finds. Their contents are in an arena. */
typedef struct {
  SizeBlock *blocks;
  size_t count;
  double merit;
  size_t rival_line; /* of another table that is nearly as convincing; else 0 */
} SizeLayout;

/* The layout that explains the table best; without blocks if there is none. Free `blocks`. */
SizeLayout layout_find(DecodedTable *table, Arena *arena);

/* Rows that each hold a whole sample, as repeated groups such as size, amount, cumulative. */
SizeLayout layout_of_tuples(const DecodedTable *table, Arena *arena);

/* Rows that each hold a list of sizes and then a list of amounts, under repeated headers. */
SizeLayout layout_of_lists(const DecodedTable *table, Arena *arena);

/* Replaces each pair of columns that weigh the sieves empty and full by their difference. */
void weighings_subtract(SizeBlock *block, Arena *arena);

/* Whether the amounts look like a cumulative percentage, which may stop short of 100. */
bool trace_climbs(const SizeBlock *block, const Trace *trace);

/* Whether the amounts sum to 1 or 100, or run up or down to it. */
bool trace_is_normalised(const SizeBlock *block, const Trace *trace);
