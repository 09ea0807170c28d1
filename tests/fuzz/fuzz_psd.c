/* Any bytes give either a message, or curves that rise from 0 to 1 over rising sizes. */
#include "base/limits.h"
#include "psd/psd.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

static void require(bool holds) {
  if (!holds) abort();
}

static void check_curve(const PsdSample *sample) {
  for (size_t i = 0; i < sample->count; i++) {
    require(isfinite(sample->sizes[i]) && sample->sizes[i] > (i ? sample->sizes[i - 1] : 0));
    require(sample->passing[i] >= (i ? sample->passing[i - 1] : 0) && sample->passing[i] <= 1);
  }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  static const PsdOptions options[] = {
      {0}, {0}, {.edge = "centre"}, {.unit = "mm", .edge = "lower"}, {.basis = "number"}};
  Error error = {0};
  require(limit_set("table_cells", 1e5, &error) && limit_set("unzipped_mb", 1, &error));
  Notes notes = {0};
  PsdFile file;
  if (psd_decode(&file, "input", bytes, size, &options[size % COUNT_OF(options)], &notes, &error)) {
    size_t last = file.count - 1;
    for (size_t i = 0; i < file.count; i++) check_curve(&file.samples[i]);
    if (psd_find(&file, "2", &last, &notes, &error)) psd_accept(&file, &last, 1, &notes, &error);
  } else {
    require(error.kind == ERROR_INPUT && error.message[0]);
  }
  psd_free(&file);
  notes_free(&notes);
  return 0;
}
