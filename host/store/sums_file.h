/* What a study with store = false keeps in place of its instances: the sums of its analysis so far,
 * in one file that is replaced whole. */
#pragma once
#include "store/results.h"

typedef enum { SUMS_INTACT, SUMS_MISSING, SUMS_DAMAGED, SUMS_OF_ANOTHER_KIND } SumsState;

/* `identity` names the form of the sums. */
bool sums_file_write(const Results *results, uint64_t identity, const Text *sums, Error *error);
/* Fills `sums` only if they are intact. */
SumsState sums_file_read(const Results *results, uint64_t identity, Text *sums);
bool sums_file_remove(const char *folder, Error *error);
