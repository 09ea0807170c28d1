/* What a folder already holds of a study's instances, and their sums. */
#pragma once
#include "evaluate/gathering.h"
#include "store/sums_file.h"

typedef struct {
  uint32_t *held; /* [chunk - first_chunk]: the instances at its start that need no solving */
  uint64_t count, damaged; /* instances: those held, and those that had been stored but are not */
  SumsState sums;          /* of a study that stores none */
} Recalled;

/* Checks the stored chunks on all cores, and gives the whole ones to the gathering, which must be
 * empty. Without a store, it loads the saved sums. Release `held`, whatever it returns. */
bool recall_results(const Results *results, Gathering *gathering, Recalled *recalled, Error *error);

/* For results that are to be analysed: fails, saying what is missing, unless all are there. */
bool recall_all(const Results *results, Gathering *gathering, Error *error);

/* For a study that stores no instances. */
bool save_sums(const Results *results, Gathering *gathering, Error *error);
