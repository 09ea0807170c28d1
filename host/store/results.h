/* Stored results, as an analysis reads them. One thread at a time may use a Results. */
#pragma once
#include "base/text.h"
#include "model/problem.h"
#include "model/status.h"

/* What a store holds. `pbsweep report` restores this from run.json and runs no script, so
 * problem.process may be NULL. */
typedef struct {
  Problem problem;
  DistributionShape shape; /* of the grid, whether or not distributions are stored */
  uint64_t instance_count;
  size_t chunk_length; /* instances in one file: the cheapest block to read */
} Contents;

typedef struct Results Results;

const Contents *results_contents(const Results *results);

/* Each copies the instances first .. first + count - 1 of one array into `out`. Any range may be
 * read, and each array's latest chunk is kept, so small blocks in rising order are cheap too. A
 * missing or damaged chunk is an error. */

/* [instance], of the parameter problem.varied[column] */
bool results_values(Results *results, size_t column, uint64_t first, size_t count, double *out,
                    Error *error);
/* [instance][time]; NaN where there is no value */
bool results_output(Results *results, size_t output, uint64_t first, size_t count, double *out,
                    Error *error);
/* [instance][time]: a Status */
bool results_status(Results *results, uint64_t first, size_t count, uint8_t *out, Error *error);
/* [instance]: Remark bits */
bool results_remarks(Results *results, uint64_t first, size_t count, uint8_t *out, Error *error);
/* [instance][time][population][class], if problem.distributions */
bool results_distributions(Results *results, uint64_t first, size_t count, double *out,
                           Error *error);

/* Writes a file such as "sensitivity.csv" beside the results, atomically, and lists it in run.json
 * as one that --force may remove. */
bool results_write_file(Results *results, const char *name, const Text *content, Error *error);
