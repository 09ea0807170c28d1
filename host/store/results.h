/* A folder of results, and the rules for creating, resuming, replacing and sharing it. */
#pragma once
#include "store/layout.h"

typedef struct {
  const char *folder;
  bool resume, force;
  uint64_t shard, shard_count; /* the count is 0 unless this run solves one shard */
} Destination;

typedef struct {
  char *folder;
  Manifest *manifest;
  Layout *layout;
  uint64_t first_chunk, end_chunk; /* those that this process alone may write */
  bool is_new;                     /* if so, none of them is stored yet */
  int lock;
} Results;

/* Whether results_begin would accept the folder as it is now. Changes nothing. */
bool results_check(const Destination *destination, const Manifest *manifest, Error *error);

/* The stored manifest, if results_begin would go on from it; else NULL. Changes nothing. */
Manifest *results_recall(const Destination *destination, const Manifest *manifest);

/* Makes the folder ready for the chunks of a study, and takes over its manifest. */
Results *results_begin(const Destination *destination, Manifest *manifest, Notes *notes,
                       Error *error);

/* Says whether all of a study's results are there and intact. */
typedef struct {
  bool (*run)(const Results *results, void *data, Error *error);
  void *data;
} ResultsCheck;

/* Opens results to analyse them. It changes nothing unless they pass the check. */
Results *results_open(const char *folder, const DesignTypes *types, ResultsCheck check,
                      Notes *notes, Error *error);

void results_close(Results *results);

/* Makes room for these plots (see store/owned.h): lists them in run.json, in place of the earlier
 * plots, which it removes. */
bool results_claim_plots(Results *results, const json_t *names, Error *error);

/* Saves the error of the instances at risk in run.json. A shard's joins those of the others. */
bool results_keep_error(Results *results, json_t *estimate, bool is_shard, Error *error);
