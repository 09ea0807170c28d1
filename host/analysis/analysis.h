/* What is known of any study's stored results, for the terminal and the report. A value that does
 * not exist is NaN. A "series" is one output at one time, and they are numbered [time][output]. */
#pragma once
#include "base/memory.h"
#include "base/text.h"
#include "engine/engine.h"
#include "sampling/design.h"
#include "store/accuracy_record.h"

typedef struct StudySums StudySums; /* analysis/scan.h */

typedef struct {
  const Problem *problem; /* `process` is not used */
  const Design *design;
  const DistributionShape *shape; /* needed only if design->scores_distribution */
  const double *noise;            /* [time][output], from noise_measure; may be NULL */
  const AccuracyRecord *accuracy; /* NULL if the run skipped its error */
  /* Fills the batch's outputs, status and remarks, and its distributions unless they are NULL,
   * for batch->count instances from `first`. NULL if the study stores no instances. */
  bool (*read)(void *source, uint64_t first, Batch *batch, Error *error);
  void *source;
  /* Unless threads can share `source`, these give each one of its own. */
  void *(*open)(void *source);
  void (*close)(void *opened);
  size_t chunk_length; /* instances that are best read together; 0 for any */
  bool has_target;     /* whether an accuracy is asked for */
  StudySums *sums;     /* finished; NULL if they have yet to be gathered */
} StoredResults;

/* Some instances of a study that stores none. */
typedef struct {
  const uint64_t *instances; /* rising */
  size_t count;
  const double *outputs; /* [count][series] */
} KeptInstances;

typedef struct {
  double value, low, high; /* low and high bound a 95% interval */
} Estimate;

/* Over the instances that have a value. */
typedef struct {
  uint64_t count;
  double least, most;
} Spread;

typedef struct {
  const Problem *problem;
  const Design *design;
  uint64_t instances, failed;

  /* The problem's outputs, then "distribution" if design->scores_distribution. Every [output]
   * counts these; every [parameter] counts the varied ones. */
  const Output *outputs;
  size_t output_count;
  Spread *spreads;    /* [series] */
  KeptInstances kept; /* empty if all are stored */

  const AccuracyRecord *accuracy; /* or NULL */
  const void *found;              /* what an adaptive method's search found */
  void *own;                      /* what the method made of the stored results */

  size_t headline_output, headline_time; /* the series to show first */
  const char **findings;                 /* plain sentences, the most important first */
  size_t finding_count;
  Arena arena;
} Analysis;

/* With nothing counted yet. The problem and the design must outlive it. */
Analysis *analysis_new(const Problem *problem, const Design *design);
void analysis_free(Analysis *analysis);

const Spread *analysis_spread(const Analysis *analysis, size_t time, size_t output);

typedef bool SeriesTest(const Analysis *analysis, size_t time, size_t output);

/* Whether the instances differ in this series. */
bool analysis_varies(const Analysis *analysis, size_t time, size_t output);
/* The last time at which anything varies; there the distribution, d50 or the first that does. */
void analysis_choose_headline(Analysis *analysis, SeriesTest *varies);
/* The headline first, then the other outputs in their order. */
size_t analysis_output_in_turn(const Analysis *analysis, size_t turn);

/* Moves the sentence to the end of the findings. */
void analysis_add_finding(Analysis *analysis, Text *sentence);
/* Appends the output's name, with the headline's time. */
void analysis_name_series(const Analysis *analysis, size_t output, Text *text);
/* A finding on the least and the most of the headline. */
void analysis_describe_range(Analysis *analysis);

/* A column of a table that has a row for each output. A list of them ends with a NULL heading. */
typedef struct {
  const char *heading;
  double (*value)(const Analysis *analysis, size_t series);
} SeriesColumn;

double series_least(const Analysis *analysis, size_t series);
double series_most(const Analysis *analysis, size_t series);
