/* Which files in the results' folder are pbsweep's. run.json lists each before it is written, and
 * nothing else is ever replaced or removed. A list is a JSON array of names in the folder or in
 * its plots/. */
#pragma once
#include "store/manifest.h"

#define MANIFEST_FILE "run.json"
#define STORE_FOLDER "results.zarr"
#define SUMS_FILE "sums.bin"
#define TABLE_FILE "results.csv"
#define REPORT_FILE "report.html"
#define ACCURACY_FILE "accuracy.csv"
#define PLOT_FOLDER "plots"
/* How each plot begins, so that it is known even when run.json has been lost. */
#define PLOT_OPENING "<svg class=\"pbsweep\""

/* The files that a run of this study writes, apart from the store or the sums, run.json and the
 * plots. */
json_t *owned_by_study(const Manifest *manifest);

/* Fails if one of the `wanted` files is in the folder but not among the `owned`. */
bool owned_check_free(const char *folder, const json_t *wanted, const json_t *owned, Error *error);

/* Removes the drafts of the listed files that killed runs left; or the files too. A name
 * that none of the types of design would write is passed over. */
bool owned_remove_drafts(const char *folder, const json_t *owned, const DesignTypes *types,
                         Error *error);
bool owned_remove(const char *folder, const json_t *owned, const DesignTypes *types, Error *error);
