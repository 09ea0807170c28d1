/* pbsweep run: from a study to its finished files. */
#include "analysis/noise.h"
#include "cli/commands.h"
#include "cli/conclude.h"
#include "cli/dispatch.h"
#include "cli/interrupt.h"
#include "cli/progress.h"
#include "cli/ranks.h"
#include "store/chunks.h"
#include "store/json.h"
#include "store/owned.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
  const Options *options;
  Notes *notes;
  StudyRequest request;
  char *folder;
  Destination destination;
  Study *study;
  Solvers solvers;
  Text all_devices; /* of every rank: a name and a strategy each, ended by NULs */
  size_t device_count;
  Results *results;
} Run;

static char *default_folder(const char *study) {
  const char *slash = strrchr(study, '/'), *name = slash ? slash + 1 : study;
  size_t length = strlen(name);
  if (length > 4 && strcmp(name + length - 4, ".lua") == 0) length -= 4;
  if (strspn(name, ".") >= length) length = strlen(name); /* "..lua" must not become "." */
  return format_string("results/%.*s", (int)length, name);
}

static bool load(Run *run, Error *error) {
  run->study = study_load(&run->request, run->notes, error);
  if (!run->study) return false;
  if (run->study->fit && run->destination.shard_count)
    return fail_input(error, "a fit cannot be cut into shards: each step needs the one before");
  return solvers_open(&run->solvers, &run->study->problem, run->options, run->notes, error);
}

static void gather_devices(Run *run) {
  Text *list = &run->all_devices;
  for (size_t i = 0; i < run->solvers.devices.count; i++)
    text_printf(list, "%s%c%s%c", run->solvers.devices.items[i].name, '\0',
                strategy_name(engine_plan(run->solvers.engines[i])->strategy), '\0');
  ranks_gather(list);
  for (size_t i = 0; i < list->length; i++) run->device_count += list->data[i] == '\0';
  run->device_count /= 2;
}

static Manifest *describe(const Run *run, const double *noise, Error *error) {
  uint64_t shards = run->destination.shard_count;
  Provenance provenance = {.study = run->study,
                           .request = &run->request,
                           .device = &run->solvers.devices.items[0],
                           .plan = engine_plan(run->solvers.engines[0]),
                           .laws = run->study->problem.fingerprint,
                           .noise = noise,
                           .notes = run->notes,
                           .parts = (double)run->device_count * (double)(shards ? shards : 1)};
  Manifest *manifest = manifest_create(&provenance, error);
  const Text *list = &run->all_devices;
  for (const char *name = list->data; manifest && name < list->data + list->length;) {
    const char *strategy = name + strlen(name) + 1;
    manifest_add_device(manifest, name, strategy);
    name = strategy + strlen(strategy) + 1;
  }
  return manifest;
}

/* Comes before any solving, so that a folder that is refused costs no waiting. */
static bool check_folder(const Run *run, Error *error) {
  Manifest *manifest = describe(run, NULL, error);
  bool ok = manifest && results_check(&run->destination, manifest, error);
  manifest_free(manifest);
  return ok;
}

static bool begin_results(Run *run, const double *noise, Error *error) {
  Manifest *manifest = describe(run, noise, error);
  run->results = manifest ? results_begin(&run->destination, manifest, run->notes, error) : NULL;
  return run->results != NULL;
}

static bool prepare(Run *run, Table **table, Error *error) {
  const Study *study = run->study;
  double *noise = NULL;
  bool ok = check_folder(run, error) &&
            noise_measure(&study->problem, &study->design, run->solvers.engines[0],
                          &run->solvers.devices.items[0], &noise, error) &&
            begin_results(run, noise, error);
  release(noise);
  return ok && (run->destination.shard_count || conclude_start_table(run->results, table, error));
}

static int lead(Run *run, Error *error) {
  Table *table = NULL;
  if (!ranks_agree(prepare(run, &table, error), error)) return (int)error->kind;
  interrupt_watch();
  Text manifest = {0};
  if (ranks_place().count > 1) json_append_text(&manifest, run->results->manifest->json);
  ranks_broadcast(&manifest);
  text_free(&manifest);

  bool agreed = ranks_agree(true, error);
  bool solved = agreed && dispatch_lead(run->results, &run->solvers, run->device_count, table,
                                        run->options->quiet, error);
  ranks_stop();
  if (!solved) table_abandon(table);
  if (!agreed) return (int)error->kind;
  int status = ERROR_RUN;
  if (solved && run->destination.shard_count)
    status = conclude_shard(run->results, &run->destination, run->notes, error);
  else if (solved)
    status = conclude(run->results, table, NULL, run->notes, error);
  if (status == ERROR_RUN)
    error_set(error, ERROR_RUN, "%s\nNothing that is stored is lost: go on with --resume",
              error->message);
  return status;
}

/* Each rank reads the study for itself, and may have found another. */
static bool matches_leader(const Run *run, const Manifest *leaders, Error *error) {
  Manifest *own = describe(run, NULL, error);
  bool ok = own && (manifest_continues(leaders, own, error) ||
                    fail_input(error, "its study differs from rank 0's: %s", error->message));
  manifest_free(own);
  return ok;
}

static void follow(const Run *run, Error *error) {
  if (!ranks_agree(true, error)) return;
  interrupt_watch();
  Text text = {0};
  ranks_broadcast(&text);
  Manifest *manifest = manifest_parse(text.data, text.length, error);
  text_free(&text);
  if (ranks_agree(manifest && matches_leader(run, manifest, error), error)) {
    char *root = format_string("%s/" STORE_FOLDER, run->folder);
    Layout *layout = layout_create(manifest, root);
    dispatch_follow(layout, &run->solvers);
    layout_free(layout);
    release(root);
  }
  manifest_free(manifest);
}

static bool store_fit(Run *run, const Fit *fit, Error *error) {
  /* A fit is not resumed but done again, now that its folder has been found fit for that. */
  run->destination.force |= run->destination.resume;
  if (!begin_results(run, NULL, error)) return false;
  Chunks chunks = {.layout = run->results->layout};
  Rows rows = rows_of_batch(&fit->best);
  const Manifest *manifest = run->results->manifest;
  rows.values = allocate(manifest->instances, manifest->design.columns * sizeof *rows.values);
  design_values(&manifest->design, 0, manifest->instances, rows.values);
  bool ok = fit_write(fit, run->folder, error) &&
            chunks_write(&chunks, 0, rows, manifest->instances, error);
  release(rows.values);
  chunks_close(&chunks);
  return ok;
}

static int run_fit(Run *run, Error *error) {
  if (!check_folder(run, error)) return (int)error->kind;
  if (run->device_count > 1)
    notes_add(run->notes, NOTE_INFO, "a fit runs on one device: %s",
              run->solvers.devices.items[0].name);
  ProgressBar progress = progress_start(run->options->quiet);
  Fit *fit = fit_run(run->study, run->solvers.engines[0], &run->solvers.devices.items[0],
                     (FitWatcher){progress_show_stage, &progress}, run->notes, error);
  progress_end(&progress);
  if (!fit) return (int)error->kind;
  Table *table = NULL;
  int status = store_fit(run, fit, error) && conclude_start_table(run->results, &table, error)
                   ? conclude(run->results, table, fit, run->notes, error)
                   : (int)error->kind;
  fit_free(fit);
  return status;
}

/* The leader alone speaks, and its exit status becomes mpirun's. */
static int take_part(Run *run, Error *error) {
  bool leads = ranks_place().rank == 0;
  if (!leads) run->notes->shown = false;
  if (!ranks_agree(load(run, error), error)) return leads ? (int)error->kind : 0;
  gather_devices(run);
  if (run->study->fit) {
    ranks_stop();
    return leads ? run_fit(run, error) : 0;
  }
  if (leads) return lead(run, error);
  follow(run, error);
  return 0;
}

int command_run(const Options *options, Notes *notes, Error *error) {
  Run run = {.options = options, .notes = notes, .request = options_study_request(options)};
  run.folder =
      options->output ? duplicate_string(options->output) : default_folder(run.request.path);
  run.destination = (Destination){run.folder, options->resume, options->force, options->shard,
                                  options->shard_count};
  int status = ranks_start(error) ? take_part(&run, error) : (int)error->kind;
  ranks_stop();
  results_close(run.results);
  solvers_close(&run.solvers);
  if (run.study) study_free(run.study);
  text_free(&run.all_devices);
  release(run.folder);
  return status;
}
