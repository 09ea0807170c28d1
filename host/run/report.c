#include "base/context.h"
#include "evaluate/recall.h"
#include "methods/method.h"
#include "methods/registry.h"
#include "run/conclude.h"
#include "store/json.h"
#include "store/owned.h"

#include <math.h>

typedef struct {
  const char *folder;
  Outcome *outcome;
  Notes notes;
  Results *results;
  StudySums *sums;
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

/* One pass both checks the results and sums them. */
static bool gather(const Results *results, void *data, Error *error) {
  Reanalysis *run = data;
  const Manifest *manifest = results->manifest;
  if (!manifest->store && !method_of(&manifest->design)->tally)
    return fail_input(error, "cannot read %s/" MANIFEST_FILE ": its member \"store\" is damaged",
                      results->folder);
  run->sums = conclude_open_sums(results->layout, &(Destination){0});
  return recall_all(results, run->sums->gathering, error) && gathering_finish(run->sums->gathering);
}

static bool analyse_again(void *data, Error *error) {
  Reanalysis *run = data;
  run->results =
      results_open(run->folder, &ALL_DESIGN_TYPES, (ResultsCheck){gather, run}, &run->notes, error);
  if (!run->results) return false;
  report_progress((Progress){"analysing", .seconds_left = NAN});
  repeat_notes(run->results->manifest, &run->notes);
  const Search *search = method_of(&run->results->manifest->design)->search;
  if (search && search->restore) {
    run->search.found = search->restore(run->folder, &run->search.arena, error);
    if (!run->search.found) return false;
  }
  return conclude_start_table(run->results, &run->table, error) &&
         conclude(run->results, run->sums, &run->table, run->search.found, &run->notes,
                  run->outcome, error);
}

bool run_report(const char *folder, Outcome *outcome, Error *error) {
  Reanalysis run = {.folder = folder, .outcome = outcome, .notes.shown = true};
  bool ok = attempt(analyse_again, &run, error);
  table_abandon(run.table);
  arena_free(&run.search.arena);
  method_close_sums(run.sums);
  results_close(run.results);
  notes_free(&run.notes);
  return ok;
}
