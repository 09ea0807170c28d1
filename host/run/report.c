#include "base/context.h"
#include "methods/method.h"
#include "methods/registry.h"
#include "run/conclude.h"
#include "store/json.h"

#include <math.h>

typedef struct {
  const char *folder;
  Outcome *outcome;
  Notes notes;
  Results *results;
  SearchResult search;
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
  run->results = results_open(run->folder, &ALL_DESIGN_TYPES, &run->notes, error);
  if (!run->results) return false;
  report_progress((Progress){"analysing", .seconds_left = NAN});
  repeat_notes(run->results->manifest, &run->notes);
  const Search *search = method_of(&run->results->manifest->design)->search;
  if (search && search->restore) {
    run->search.found = search->restore(run->folder, &run->search.arena, error);
    if (!run->search.found) return false;
  }
  return conclude_start_table(run->results, &run->table, error) &&
         conclude(run->results, &run->table, run->search.found, &run->notes, run->outcome, error);
}

bool run_report(const char *folder, Outcome *outcome, Error *error) {
  Reanalysis run = {.folder = folder, .outcome = outcome, .notes.shown = true};
  bool ok = attempt(analyse_again, &run, error);
  table_abandon(run.table);
  arena_free(&run.search.arena);
  results_close(run.results);
  notes_free(&run.notes);
  return ok;
}
