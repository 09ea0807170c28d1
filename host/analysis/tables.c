#include "analysis/tables.h"

#include "base/files.h"
#include "store/csv.h"

#include <stdlib.h>

void table_end_row(Text *csv, const double *numbers, size_t count) {
  for (size_t i = 0; i < count; i++) {
    text_append(csv, ",");
    csv_number(csv, numbers[i]);
  }
  text_append(csv, "\n");
}

bool table_save(Text *text, const char *folder, const char *name, Error *error) {
  char *path = format_string("%s/%s", folder, name);
  bool ok = file_write_atomic(path, text->data, text->length, error);
  release(path);
  text_free(text);
  return ok;
}

void table_begin_series(Text *csv, const Analysis *analysis, size_t output, size_t time) {
  csv_text(csv, analysis->outputs[output].name);
  text_append(csv, ",");
  csv_number(csv, analysis->problem->times[time]);
}
