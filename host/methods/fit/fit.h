/* Parameters that best match measurements. A value that does not exist is NaN. */
#pragma once
#include "methods/method.h"

#define FIT_TABLE_FILE "fit.csv"
#define FIT_RESIDUALS_FILE "residuals.csv"
#define FIT_JSON_FILE "fit.json"

typedef struct {
  const char *name, *unit;
  Estimate estimate; /* the interval is the linearised one */
  double standard_error;
  double bootstrap_low, bootstrap_high;
  double range_low, range_high; /* what was searched */
  bool logarithmic;             /* on which scale */
} FittedParameter;

/* One measured number beside the model's. */
typedef struct {
  size_t instance; /* the stored instance with this measurement's conditions */
  size_t quantity;
  double time;
  double size; /* in m: where a curve was read, or a class's upper edge; NaN for an output */
  double measured, fitted;
  double residual; /* as the objective weighs it: positive where the measurement is higher */
} FitPoint;

typedef struct {
  double objective;
  double *values; /* [fitted parameter] */
} FitMinimum;

typedef struct {
  FittedParameter *parameters;
  size_t parameter_count;
  double *correlations; /* [parameter][parameter] */
  Output *quantities;   /* outputs, or "passing", "retained" or "count" of a distribution */
  size_t quantity_count;
  FitPoint *points; /* the points of one measured distribution are neighbours, by rising size */
  size_t point_count;
  /* [parameter][point]: how a value follows a measurement's score. It is not saved. */
  double *influences;
  FitMinimum *minima; /* the best first, then its rivals */
  size_t minimum_count;
  const char **findings; /* plain sentences, the most important first */
  size_t finding_count;
  Arena *arena; /* that it lives in */
} Fit;

/* The members of its Search, which finds a Fit. The design's rows become the best fit under each of
 * the data's conditions. All three files are saved, and fit.json is restored. */
bool fit_run(Study *study, Evaluator *evaluator, Notes *notes, SearchResult *result, Error *error);
void fit_weigh_error(SearchResult *result, const Study *fine, Evaluator *evaluator,
                     const Batch *truth);
bool fit_save(const void *found, const char *folder, Error *error);
const void *fit_restore(const char *folder, Arena *arena, Error *error);

void fit_report(Page *page);
