/* From complete results to the analysis's files, the report and the closing summary. */
#pragma once
#include "analysis/analysis.h"
#include "run/run.h"
#include "store/results.h"
#include "store/table.h"

/* Sets *table to the writer of results.csv, or to NULL if the study wants none. */
bool conclude_start_table(const Results *results, Table **table, Error *error);

/* Empty sums for the instances that the run is to solve. Close them before the layout. */
StudySums *conclude_open_sums(const Layout *layout, const Destination *destination);

/* Sets *table to NULL once it has finished it. `found` is by the method's search, or NULL. Without
 * finished `sums`, it gathers them from the store. */
bool conclude(Results *results, StudySums *sums, Table **table, const void *found, Notes *notes,
              Outcome *outcome, Error *error);

/* For a shard, whose analysis has to wait for the others. */
void conclude_shard(const Results *results, const StudySums *sums, const Destination *destination,
                    Notes *notes, Outcome *outcome);
