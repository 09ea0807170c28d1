/* pbsweep report: analyses stored results, with neither the script nor a device. */
#include "cli/commands.h"
#include "cli/conclude.h"
#include "cli/interrupt.h"
#include "store/json.h"

static void repeat_notes(const Manifest *manifest, Notes *notes) {
  const json_t *list = json_object_get(manifest->json, "notes");
  for (size_t i = 0; i < json_array_size(list); i++) {
    const json_t *note = json_array_get(list, i);
    notes_add(notes, json_is_true(json_object_get(note, "warning")) ? NOTE_WARNING : NOTE_INFO,
              "%s", json_member_text(note, "text"));
  }
}

int command_report(const Options *options, Notes *notes, Error *error) {
  Results *results = results_open(options->operands[0], notes, error);
  if (!results) return (int)error->kind;
  interrupt_watch();
  repeat_notes(results->manifest, notes);
  bool is_fit = results->manifest->design.kind == DESIGN_FIT;
  Fit *fit = is_fit ? fit_read(results->folder, error) : NULL;
  Table *table = NULL;
  int status = (fit || !is_fit) && conclude_start_table(results, &table, error)
                   ? conclude(results, table, fit, notes, error)
                   : (int)error->kind;
  if (fit) fit_free(fit);
  results_close(results);
  return status;
}
