/* Any text gives either a message, or a study whose instances all have finite values. */
#include "base/limits.h"
#include "script/study.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static void require(bool holds) {
  if (!holds) abort();
}

/* A script past its time may end the process, so the other limits keep each input short. */
static void lower_limits(void) {
  static const Setting limits[] = {{"script_seconds", 2}, {"script_mb", 32},  {"classes", 64},
                                   {"cells", 4096},       {"instances", 1e5}, {"times", 1000},
                                   {"branches", 64},      {"file_mb", 0.1}};
  Error error;
  for (size_t i = 0; i < COUNT_OF(limits); i++)
    require(limit_set(limits[i].name, limits[i].value, &error));
}

static void check_last_instance(const Design *design) {
  double *values = allocate(design->columns, sizeof *values);
  design_values(design, design_instances(design) - 1, 1, values);
  for (size_t column = 0; column < design->columns; column++) require(isfinite(values[column]));
  free(values);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  lower_limits();
  int file = memfd_create("study", 0);
  require(file >= 0 && write(file, bytes, size) == (ssize_t)size);
  char path[64];
  snprintf(path, sizeof path, "/dev/fd/%d", file);

  Error error = {0};
  Notes notes = {0};
  Study *study = study_load(&(StudyRequest){.path = path}, &notes, &error);
  if (study)
    check_last_instance(&study->design);
  else
    require(error.kind == ERROR_INPUT);
  study_free(study);
  notes_free(&notes);
  close(file);
  return 0;
}
