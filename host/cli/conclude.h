/* From complete results to the analysis's files, the report and the closing summary. */
#pragma once
#include "analysis/fit.h"
#include "store/results.h"
#include "store/table.h"

/* Sets *table to the writer of results.csv, or to NULL if the study wants none. */
bool conclude_start_table(const Results *results, Table **table, Error *error);

/* Takes over the table. `fit` is NULL unless the study is one. Returns the exit status. */
int conclude(Results *results, Table *table, const Fit *fit, Notes *notes, Error *error);

/* For a shard, whose analysis has to wait for the others. Returns the exit status. */
int conclude_shard(const Results *results, const Destination *destination, Notes *notes,
                   Error *error);
