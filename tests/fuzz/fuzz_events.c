/* Any bytes give either a message, or a tally without negative exposures. */
#include "base/limits.h"
#include "events/estimate.h"

#include <stdint.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  const Compaction compaction = {.kawakita_a = 0.65, .l0 = 5e-4, .monomer_length = 1e-5};
  Error error = {0};
  limit_set("table_cells", 1e5, &error);
  limit_set("unzipped_mb", 1, &error);
  BreakTally tally;
  if (log_replay(&tally, "input", bytes, size, compaction, NULL, &error)) {
    for (size_t length = 1; length <= tally.longest; length++)
      if (!(tally.exposure[length] >= 0)) abort();
    if (laws_estimate(&tally, compaction, NULL).daughter_span.value <= 0) abort();
  } else if (error.kind != ERROR_INPUT) {
    abort();
  }
  tally_free(&tally);
  return 0;
}
