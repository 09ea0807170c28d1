/* Indices of each parameter's influence on each series, whichever method gives them. */
#pragma once
#include "analysis/analysis.h"

#define SENSITIVITY_FILE "sensitivity.csv"

typedef enum {
  INDEX_SHARE,     /* of the variance, so it compares between outputs */
  INDEX_AS_OUTPUT, /* in the output's unit */
  INDEX_RELATIVE,  /* to the output's nominal value; it has no interval */
} IndexUnit;

typedef struct {
  const char *name;   /* in sensitivity.csv and on the terminal */
  const char *phrase; /* in a sentence, if parameters are ranked by it */
  const char *axis, *legend;
  IndexUnit unit;
  bool of_pairs; /* (0,1), (0,2)... (1,2)..., in place of single parameters */
  bool may_be_negative;
} IndexKind;

typedef struct {
  const IndexKind *kind;
  size_t width;        /* parameters, or pairs */
  Estimate *estimates; /* [series][width] */
} SensitivityTable;

/* The ranking indices from the first `samples` groups. */
typedef struct {
  uint64_t samples;
  double *ranking; /* [series][parameter] */
} Checkpoint;

/* How to judge and to name the size of a sample. */
typedef struct {
  double target;       /* half an interval: of a share, or else relative to the largest index */
  uint64_t fewest;     /* samples, below which the intervals themselves mislead */
  const char *indices; /* such as "total indices" */
  const char *field;   /* of the Lua constructor */
  const char *axis;
} SampleSize;

enum { MOST_INDEX_KINDS = 4 };

/* A method that has one makes it the analysis's `own`, or the first member of that. */
typedef struct {
  SensitivityTable tables[MOST_INDEX_KINDS]; /* in the order of sensitivity.csv */
  size_t table_count;
  const SensitivityTable *ranked;
  const SensitivityTable *alone;  /* the part of `ranked` that needs no other parameter, or NULL */
  const SensitivityTable *beside; /* another for the terminal to show, or NULL */
  const double *nominal;          /* [time][problem's output], for INDEX_RELATIVE */

  /* Of indices that are estimated from a sample. */
  const SampleSize *sample_size;
  Checkpoint *checkpoints; /* rising, by doubling; the last is the whole study */
  size_t checkpoint_count;
} Sensitivity;

const Sensitivity *sensitivity_of(const Analysis *analysis);

/* Makes room for one kind of index, all without a value. */
const SensitivityTable *sensitivity_add(Sensitivity *sensitivity, const IndexKind *kind,
                                        Analysis *analysis);

/* The estimates of one series. */
Estimate *indices_at(const Analysis *analysis, const SensitivityTable *table, size_t time,
                     size_t output);

/* Whether the series has indices. */
bool sensitivity_is_known(const Analysis *analysis, size_t time, size_t output);
/* Likewise, and fills order[parameter] with the columns, the most influential first. */
bool sensitivity_rank(const Analysis *analysis, size_t time, size_t output, size_t *order);

/* Puts the indices into findings. */
void sensitivity_describe(Analysis *analysis);
bool sensitivity_write(const Analysis *analysis, const char *folder, Error *error);
