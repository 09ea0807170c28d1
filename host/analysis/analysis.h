/* A study's analysis of its stored results, as plain structs for the terminal and the report.
 * A value that does not exist is NaN. A "series" is one output at one time. */
#pragma once
#include "base/memory.h"
#include "engine/engine.h"
#include "sampling/design.h"

typedef struct {
  const Problem *problem; /* `process` is not used */
  const Design *design;
  const DistributionShape *shape; /* needed only if design->scores_distribution */
  const double *noise;            /* [time][output], from noise_measure; may be NULL */
  /* Fills the batch's outputs, status and remarks, and its distributions unless they are NULL,
   * for batch->count instances from `first`. Reads go forwards, in one pass or a few. */
  bool (*read)(void *source, uint64_t first, Batch *batch, Error *error);
  void *source;
} StoredResults;

typedef struct {
  double value, low, high; /* low and high bound a 95% interval */
} Estimate;

typedef enum {
  INDEX_FIRST,
  INDEX_TOTAL,
  INDEX_SECOND,
  INDEX_MU_STAR,
  INDEX_SIGMA,
  INDEX_SCALED,
  INDEX_KIND_COUNT
} IndexKind;

/* As in sensitivity.csv. */
const char *index_name(IndexKind kind);

/* Over the instances that have a value. */
typedef struct {
  uint64_t count;
  double least, most;
  double mean, sd, p05, p50, p95; /* only from pb.sample */
} Spread;

/* The indices from the first `samples` base rows or trajectories. */
typedef struct {
  uint64_t samples;
  double *ranking; /* [time][output][parameter], of the kind `ranked_by` */
  double *first;   /* likewise, of INDEX_FIRST; NULL unless the study is pb.sobol */
} Checkpoint;

typedef struct {
  uint64_t setting_count; /* combinations of the axes' levels, the last axis fastest */
  Estimate *chance;       /* [setting], of meeting every requirement; a failed instance does not */
  double *chance_each;    /* [setting][requirement] */
  uint64_t safest;        /* among equal chances, the one with most room to the limits */
} DesignSpace;

typedef struct {
  const Problem *problem;
  const Design *design;
  uint64_t instances, failed;

  /* The problem's outputs, then "distribution" if design->scores_distribution. Every [output]
   * below counts these; every [parameter] counts the varied ones. */
  const Output *outputs;
  size_t output_count;
  Spread *spreads; /* [time][output] */

  /* [time][output][parameter], or NULL for a kind that the study does not give. INDEX_SECOND has
   * [pair] for [parameter]: (0,1), (0,2)... (1,2)... */
  Estimate *indices[INDEX_KIND_COUNT];
  IndexKind ranked_by;     /* total, mu_star or scaled; INDEX_KIND_COUNT without indices */
  Checkpoint *checkpoints; /* rising, by doubling; the last is the whole study */
  size_t checkpoint_count;
  double *ends;       /* one at a time: [instance][time][problem's output], for a tornado */
  DesignSpace *space; /* NULL unless the study is pb.design_space */

  size_t headline_output, headline_time; /* the series to show first */
  const char **findings;                 /* plain sentences, the most important first */
  size_t finding_count;
  Arena arena;
} Analysis;

/* Adds the warnings about failed instances, the top class and so on to `notes`. The problem and
 * the design must outlive the analysis. */
Analysis *analysis_run(const StoredResults *results, Notes *notes, Error *error);
void analysis_free(Analysis *analysis);

/* The estimates of one series: one per parameter, or per pair. */
size_t analysis_index_width(const Analysis *analysis, IndexKind kind);
const Estimate *analysis_indices(const Analysis *analysis, IndexKind kind, size_t time,
                                 size_t output);

/* Fills order[parameter] with the columns, the most influential first. False if the series has no
 * indices. */
bool analysis_rank(const Analysis *analysis, size_t time, size_t output, size_t *order);

/* Writes whichever of sensitivity.csv, summary.csv and design_space.csv the study gives. */
bool analysis_write(const Analysis *analysis, const char *folder, Error *error);
