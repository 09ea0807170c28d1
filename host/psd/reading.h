/* The steps from a block to its samples: sizes, the form of each column, and the curve. */
#pragma once
#include "base/text.h"
#include "psd/block.h"
#include "psd/psd.h"

typedef enum { EDGE_UNKNOWN, EDGE_LOWER, EDGE_UPPER, EDGE_CENTRE } ClassEdge;
typedef enum { BASIS_UNKNOWN, BASIS_VOLUME, BASIS_NUMBER, BASIS_AREA } AmountBasis;

/* PsdOptions, parsed. */
typedef struct {
  double metres; /* 0 if not given */
  ClassEdge edge;
  AmountBasis basis;
} PsdChoices;

bool choices_parse(const PsdOptions *options, PsdChoices *choices, Error *error);

/* In metres. Nothing beyond them is a particle, whatever unit was mistaken. */
static const double SMALLEST_SIZE = 1e-15, LARGEST_SIZE = 1e9;
/* More sizes than this are an instrument's classes, even if it calls them sieves. */
enum { TALLEST_STACK = 40 };

typedef struct {
  double size, upper; /* m; `upper` is that of a range */
  SizeBound bound;
  size_t row; /* of the block */
} SizeRow;

/* A block's sizes, in metres and rising. Rows that are absent are SIZE_MAX. */
typedef struct {
  const char *path;
  const SizeBlock *block;
  PsdChoices choices;
  SizeRow *size_rows;
  size_t count;
  size_t pan, total;
  size_t unknown_fine, unknown_coarse; /* rows at the ends whose labels are not understood */
  double metres;                       /* the file's unit */
  bool sieves, standard_sieves, explicit_edges;
  size_t out_of_order; /* a row that spoils an otherwise sorted list */
  Text about, doubts;
} SizeAxis;

/* Fills in an axis whose first three fields are set. Call axis_free whether or not it fails. */
bool axis_read(SizeAxis *axis, Error *error);
void axis_free(SizeAxis *axis);
const char *unit_name(double metres);

/* In rising order of preference, where one sample is given in several forms. */
typedef enum {
  FORM_UNSURE,
  FORM_DENSITY,
  FORM_LOG_DENSITY,
  FORM_CLASSES,
  FORM_OVERSIZE,
  FORM_PASSING
} AmountForm;

/* A trace, understood. */
typedef struct {
  const Trace *trace;
  int says;
  AmountForm form;
  AmountBasis basis;
  bool normalised, guessed, dropped, header_is_name, may_lack_values;
  double *values; /* by size row; NaN where the cell is blank */
  double pan, total;
  Text doubts, fault;
} AmountColumn;

/* One column for each trace; those that are no sample, or repeat another, are marked as dropped. */
AmountColumn *columns_read(const SizeAxis *axis);
void columns_free(AmountColumn *columns, size_t count);
void columns_select(const SizeAxis *axis, AmountColumn *columns);

/* The area under a density, in the file's unit, if the sizes are the given edge. */
double density_integral(const SizeAxis *axis, const AmountColumn *column, ClassEdge edge,
                        bool logarithmic);
bool is_whole(double sum, double tolerance);

/* The ends of a size row's class: 0 or infinity where it is open. */
void class_edges(const SizeAxis *axis, size_t size_row, ClassEdge edge, bool close, double *lower,
                 double *upper);

/* Sets the sample's points and says how, in `reading`; or sets the column's fault. */
void curve_make(const SizeAxis *axis, AmountColumn *column, PsdSample *sample, Text *reading);
void curve_of_percentiles(const SizeAxis *axis, AmountColumn *column, PsdSample *sample,
                          Text *reading);
void curve_add_point(PsdSample *sample, double size, double passing);
