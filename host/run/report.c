#include "base/context.h"
#include "run/conclude.h"
#include "store/json.h"

#include <math.h>

typedef struct {
  const char *folder;
  Outcome *outcome;
  Notes notes;
  Results *results;
  Fit *fit;
  Table *table;
} Reanalysis;

static void repeat_notes(const Manifest *manifest, Notes *notes) {
  const json_t *list = json_object_get(manifest->json, "notes");
  for (size_t i = 0; i < json_array_size(list); i++) {
    const json_t *note = json_array_get(list, i);
    notes_add(notes, json_is_true(json_object_get(note, "warning")) ? NOTE_WARNING : NOTE_INFO,
              "%s", json_member_text(note, "text"));
  }
}

static bool analyse_again(void *data, Error *error) {
  Reanalysis *run = data;
  run->results = results_open(run->folder, &run->notes, error);
  if (!run->results) return false;
  report_progress((Progress){"analysing", .seconds_left = NAN});
  repeat_notes(run->results->manifest, &run->notes);
  if (run->results->manifest->design.kind == DESIGN_FIT &&
      !(run->fit = fit_read(run->folder, error)))
    return false;
  return conclude_start_table(run->results, &run->table, error) &&
         conclude(run->results, &run->table, run->fit, &run->notes, run->outcome, error);
}

bool run_report(const char *folder, Outcome *outcome, Error *error) {
  Reanalysis run = {.folder = folder, .outcome = outcome, .notes.shown = true};
  bool ok = attempt(analyse_again, &run, error);
  table_abandon(run.table);
  fit_free(run.fit);
  results_close(run.results);
  notes_free(&run.notes);
  return ok;
}
