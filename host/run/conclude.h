/* From complete results to the analysis's files, the report and the closing summary. */
#pragma once
#include "run/run.h"
#include "store/results.h"
#include "store/table.h"

/* Sets *table to the writer of results.csv, or to NULL if the study wants none. */
bool conclude_start_table(const Results *results, Table **table, Error *error);

/* Sets *table to NULL once it has finished it. `found` is by the method's search, or NULL. */
bool conclude(Results *results, Table **table, const void *found, Notes *notes, Outcome *outcome,
              Error *error);

/* For a shard, whose analysis has to wait for the others. */
bool conclude_shard(const Results *results, const Destination *destination, Notes *notes,
                    Outcome *outcome, Error *error);
