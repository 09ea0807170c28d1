#include "store/results.h"

#include "base/attempt.h"
#include "base/files.h"
#include "base/option_names.h"
#include "base/os.h"
#include "store/chunks.h"
#include "store/disk.h"
#include "store/json.h"
#include "store/lock.h"
#include "store/owned.h"
#include "store/regroup.h"
#include "store/sums_file.h"
#include "store/zarr.h"

#include <stdlib.h>
#include <string.h>

/* What a folder holds. */
typedef struct {
  char *root;         /* of the store */
  bool has_results;   /* of pbsweep's, readable or not */
  bool has_only_sums; /* in place of a store */
  Manifest *manifest; /* NULL if run.json is missing or cannot be read */
  Error fault;        /* why */
  json_t *files, *arrays;
} Survey;

typedef enum { ACTION_CREATE, ACTION_REPLACE, ACTION_CONTINUE, ACTION_EXTEND } Action;

/* Without a usable run.json, a store of pbsweep's vouches for the files that `wanted` writes. */
static Survey survey_folder(const char *folder, const DesignTypes *types, const Manifest *wanted) {
  Survey survey = {.root = format_string("%s/" STORE_FOLDER, folder)};
  Text text = {0};
  if (disk_read(folder, MANIFEST_FILE, (size_t)1 << 32, &text))
    survey.manifest = manifest_parse(text.data, text.length, types, &survey.fault);
  else
    error_set(&survey.fault, ERROR_INPUT, "it is missing or unreadable");
  json_t *json = survey.manifest ? json_incref(survey.manifest->json)
                                 : json_loadb(text_string(&text), text.length, 0, NULL);
  if (strcmp(json_member_text(json, "product"), "pbsweep") == 0) {
    survey.has_results = true;
    survey.has_only_sums = json_is_false(json_object_get(json, "store"));
    survey.files = json_incref(json_object_get(json, "files"));
    survey.arrays = json_incref(json_object_get(json, "arrays"));
  } else if (zarr_chunk_length(survey.root)) {
    survey.has_results = true;
    survey.files = wanted ? owned_by_study(wanted) : NULL;
  }
  json_decref(json);
  text_free(&text);
  return survey;
}

static void survey_free(Survey *survey) {
  release(survey->root);
  manifest_free(survey->manifest);
  json_decref(survey->files);
  json_decref(survey->arrays);
}

static bool check_names_free(const char *folder, const Survey *survey, const Manifest *wanted,
                             Error *error) {
  json_t *names = owned_by_study(wanted);
  if (!survey->has_results) json_array_append_new(names, json_string(MANIFEST_FILE));
  if (!survey->has_results || (survey->has_only_sums && wanted->store))
    json_array_append_new(names, json_string(STORE_FOLDER));
  if (!wanted->store && !survey->has_only_sums)
    json_array_append_new(names, json_string(SUMS_FILE));
  bool ok = owned_check_free(folder, names, survey->files, error);
  json_decref(names);
  return ok;
}

static bool choose_action(const Destination *to, const Survey *survey, const Manifest *wanted,
                          Action *action, Error *error) {
  *action = survey->has_results ? ACTION_REPLACE : ACTION_CREATE;
  if (!survey->has_results || (to->force && !to->shard_count)) return true;
  if (!to->resume && !to->shard_count)
    return fail_input(error,
                      "%s already holds results; go on with them with %s, replace them "
                      "with %s, or choose another folder with %s",
                      to->folder, option_switch("resume").text, option_switch("force").text,
                      option_name("output").text);
  /* With --force, the first shard to arrive replaces another study's results; the later ones find
   * their own study there, and must leave its other shards alone. */
  const Manifest *stored = survey->manifest;
  if (!stored)
    return to->force || fail_input(error, "cannot go on from %s/" MANIFEST_FILE ": %s", to->folder,
                                   survey->fault.message);
  if (!manifest_continues(stored, wanted, error))
    return to->force || fail_input(error,
                                   "cannot go on with the results in %s: %s\nUndo the change, "
                                   "replace them with %s, or choose another folder with %s",
                                   to->folder, error->message, option_switch("force").text,
                                   option_name("output").text);
  if (wanted->instances == stored->instances && wanted->csv == stored->csv)
    *action = ACTION_CONTINUE;
  else if (!to->force)
    *action = ACTION_EXTEND;
  return true;
}

static bool decide(const Destination *to, const Survey *survey, const Manifest *wanted,
                   Action *action, Error *error) {
  return choose_action(to, survey, wanted, action, error) &&
         check_names_free(to->folder, survey, wanted, error);
}

static bool is_acceptable(const Destination *to, const Manifest *wanted, Error *error) {
  Survey survey = survey_folder(to->folder, wanted->design_types, wanted);
  Action action = ACTION_CREATE;
  bool ok = decide(to, &survey, wanted, &action, error);
  survey_free(&survey);
  return ok;
}

static void close_lock(void *lock) { lock_close(*(int *)lock); }

bool results_check(const Destination *destination, const Manifest *manifest, Error *error) {
  OsFileKind kind = os_status(destination->folder).kind;
  if (kind != OS_MISSING && kind != OS_FOLDER)
    return fail_input(error, "%s is a file, not a folder for results", destination->folder);
  /* Another run may be setting the folder up; it makes the lock file before anything else. */
  Error ignored;
  int lock = -1;
  bool ok = is_acceptable(destination, manifest, error);
  if (!ok && disk_has(destination->folder, LOCK_FILE))
    lock = lock_enter(destination->folder, NULL, &ignored);
  if (lock >= 0) {
    IF_OUT_OF_MEMORY(close_lock, &lock);
    ok = is_acceptable(destination, manifest, error);
    lock_close(lock);
  }
  return ok;
}

Manifest *results_recall(const Destination *destination, const Manifest *manifest) {
  if (!destination->resume && !destination->shard_count) return NULL;
  Survey survey = survey_folder(destination->folder, manifest->design_types, manifest);
  Manifest *stored = NULL;
  if (survey.manifest && manifest_continues(survey.manifest, manifest, &(Error){0})) {
    stored = survey.manifest;
    survey.manifest = NULL;
  }
  survey_free(&survey);
  return stored;
}

static bool save_manifest(const Results *results, Error *error) {
  Text text = {0};
  json_append_text(&text, results->manifest->json);
  bool ok = disk_update(results->folder, MANIFEST_FILE, &text, error);
  /* A power cut costs some chunks, which can be solved again, but without run.json it costs all. */
  if (ok) disk_flush(results->folder, MANIFEST_FILE);
  text_free(&text);
  return ok;
}

static bool in_use(const Results *results, Error *error) {
  return fail_input(error, "another run is writing these results in %s; wait for it, or stop it",
                    results->folder);
}

static void inherit_devices(Manifest *heir, const Manifest *from) {
  const json_t *devices = json_object_get(from->json, "devices");
  for (size_t i = 0; i < json_array_size(devices); i++)
    manifest_add_device(heir, json_member_text(json_array_get(devices, i), "name"),
                        json_member_text(json_array_get(devices, i), "strategy"));
}

static bool clear_old(const Results *results, const Survey *survey, Error *error) {
  if (!owned_remove(results->folder, survey->files, results->manifest->design_types, error))
    return false;
  if (survey->has_only_sums) return sums_file_remove(results->folder, error);
  return regroup_settle(survey->root, NULL, error) &&
         zarr_remove(survey->root, survey->arrays, error);
}

static bool extend_old(Results *results, const Survey *survey, Error *error) {
  const size_t worthwhile_factor = 4;
  Manifest *extended = results->manifest;
  const Manifest *stored = survey->manifest;
  inherit_devices(extended, stored);
  extended->key = stored->key;
  json_object_set(extended->json, "key", json_object_get(stored->json, "key"));
  if (!owned_remove(results->folder, survey->files, results->manifest->design_types, error))
    return false;
  if (!stored->store) return true;
  Layout *layout = layout_create(stored, survey->root);
  if (extended->chunk_length < worthwhile_factor * stored->chunk_length ||
      !regroup_copy(layout, extended))
    manifest_set_chunk_length(extended, stored->chunk_length);
  layout_free(layout);
  return true;
}

static void list_own_files(Results *results) {
  json_t *arrays = json_array();
  for (size_t i = 0; results->manifest->store && i < results->layout->name_count; i++)
    json_array_append_new(arrays, json_string(results->layout->names[i]));
  json_object_set_new(results->manifest->json, "arrays", arrays);
  json_object_set_new(results->manifest->json, "files", owned_by_study(results->manifest));
}

/* For results whose error was never measured. */
static void inherit_accuracy(Manifest *heir, const Manifest *from) {
  if (heir->accuracy || !from->accuracy) return;
  manifest_set_accuracy(heir, json_object_get(from->json, "accuracy"));
  json_t *files = owned_by_study(heir);
  const json_t *listed = json_object_get(heir->json, "files");
  for (size_t i = 0; i < json_array_size(listed); i++)
    if (!json_holds(files, json_array_get(listed, i)))
      json_array_append(files, json_array_get(listed, i));
  json_object_set_new(heir->json, "files", files);
}

static bool carry_out(Results *results, Survey *survey, Action action, Error *error) {
  if (survey->manifest && !regroup_settle(survey->root, survey->manifest, error)) return false;
  if (action == ACTION_CONTINUE) {
    inherit_devices(survey->manifest, results->manifest);
    inherit_accuracy(survey->manifest, results->manifest);
    manifest_free(results->manifest);
    results->manifest = survey->manifest;
    survey->manifest = NULL;
    results->layout = layout_create(results->manifest, survey->root);
    return true;
  }
  if (!lock_all_chunks(results->lock)) return in_use(results, error);
  if (action == ACTION_REPLACE && !clear_old(results, survey, error)) return false;
  if (action == ACTION_EXTEND && !extend_old(results, survey, error)) return false;
  results->is_new = action != ACTION_EXTEND;
  results->layout = layout_create(results->manifest, survey->root);
  list_own_files(results);
  return true;
}

static bool take_all_chunks(Results *results, Error *error) {
  results->end_chunk = manifest_chunk_count(results->manifest);
  if (!lock_all_chunks(results->lock)) return in_use(results, error);
  return owned_remove_drafts(results->folder, json_object_get(results->manifest->json, "files"),
                             results->manifest->design_types, error);
}

static bool take_shard(Results *results, const Destination *to, Error *error) {
  results->first_chunk = manifest_shard_start(results->manifest, to->shard, to->shard_count);
  results->end_chunk = manifest_shard_start(results->manifest, to->shard + 1, to->shard_count);
  json_object_set_new(results->manifest->json, "shards", json_integer((json_int_t)to->shard_count));
  lock_release_chunks(results->lock);
  if (!lock_chunks(results->lock, results->first_chunk, results->end_chunk))
    return in_use(results, error);
  const Chunks chunks = {.layout = results->layout};
  for (uint64_t chunk = results->first_chunk; to->force && chunk < results->end_chunk; chunk++)
    if (!chunks_discard(&chunks, chunk, error)) return false;
  return true;
}

static bool describe_store(const Results *results, Error *error) {
  return !results->manifest->store || zarr_describe(results->layout, error);
}

static bool prepare(Results *results, const Destination *to, Error *error) {
  Survey survey = survey_folder(to->folder, results->manifest->design_types, results->manifest);
  Action action = ACTION_CREATE;
  bool ok = decide(to, &survey, results->manifest, &action, error) &&
            carry_out(results, &survey, action, error) &&
            (to->shard_count ? take_shard(results, to, error) : take_all_chunks(results, error)) &&
            save_manifest(results, error) &&
            regroup_settle(survey.root, results->manifest, error) && describe_store(results, error);
  survey_free(&survey);
  return ok;
}

static Results *results_create(const char *folder, Manifest *manifest) {
  Results *results = allocate(1, sizeof *results);
  *results = (Results){.folder = duplicate_string(folder), .manifest = manifest, .lock = -1};
  return results;
}

static bool enter(Results *results, Notes *notes, Error *error) {
  results->lock = lock_enter(results->folder, notes, error);
  return results->lock >= 0;
}

static Results *leave(Results *results, bool ok) {
  if (ok) {
    lock_leave_gate(results->lock);
    return results;
  }
  results_close(results);
  return NULL;
}

static void abandon(void *results) { results_close(results); }

Results *results_begin(const Destination *destination, Manifest *manifest, Notes *notes,
                       Error *error) {
  Results *results = results_create(destination->folder, manifest);
  IF_OUT_OF_MEMORY(abandon, results);
  bool ok = folder_create(results->folder, error) && enter(results, notes, error) &&
            prepare(results, destination, error);
  return leave(results, ok);
}

static bool load(Results *results, const DesignTypes *types, Error *error) {
  Survey survey = survey_folder(results->folder, types, NULL);
  results->manifest = survey.manifest;
  survey.manifest = NULL;
  bool ok = results->manifest ? regroup_settle(survey.root, results->manifest, error)
                              : fail_input(error, "cannot read %s/" MANIFEST_FILE ": %s",
                                           results->folder, survey.fault.message);
  if (ok) {
    results->layout = layout_create(results->manifest, survey.root);
    results->end_chunk = manifest_chunk_count(results->manifest);
  }
  survey_free(&survey);
  return ok;
}

Results *results_open(const char *folder, const DesignTypes *types, ResultsCheck check,
                      Notes *notes, Error *error) {
  Results *results = results_create(folder, NULL);
  IF_OUT_OF_MEMORY(abandon, results);
  bool ok = (disk_has(folder, MANIFEST_FILE) ||
             fail_input(error, "%s holds no results: it has no " MANIFEST_FILE, folder)) &&
            enter(results, notes, error) && load(results, types, error) &&
            check.run(results, check.data, error) && take_all_chunks(results, error) &&
            describe_store(results, error);
  return leave(results, ok);
}

void results_close(Results *results) {
  if (!results) return;
  if (results->lock >= 0) lock_close(results->lock);
  layout_free(results->layout);
  manifest_free(results->manifest);
  release(results->folder);
  release(results);
}

bool results_claim_plots(Results *results, const json_t *names, Error *error) {
  json_t *owned = json_object_get(results->manifest->json, "files"), *old = json_array();
  for (size_t i = 0; i < json_array_size(owned); i++) {
    const char *name = json_string_value(json_array_get(owned, i));
    if (name && strchr(name, '/')) json_array_append(old, json_array_get(owned, i));
  }
  bool ok = owned_check_free(results->folder, names, old, error) &&
            owned_remove(results->folder, old, results->manifest->design_types, error);
  json_decref(old);
  if (!ok) return fail_run(error, "%s", error->message);
  json_t *files = owned_by_study(results->manifest);
  json_array_extend(files, (json_t *)names);
  json_object_set_new(results->manifest->json, "files", files);
  return save_manifest(results, error);
}

/* Other shards may have changed run.json since this one began. */
static json_t *joined_estimate(Results *results, json_t *own) {
  Manifest *manifest = results->manifest;
  Survey survey = survey_folder(results->folder, manifest->design_types, NULL);
  const json_t *stored = survey.manifest ? survey.manifest->json : NULL;
  if (survey.manifest) inherit_devices(manifest, survey.manifest);
  json_t *theirs = json_object_get(json_object_get(stored, "accuracy"), "at_risk");
  ErrorEstimate joined, other;
  bool has_both = estimate_from_json(own, &manifest->problem, &joined, &manifest->arena) &&
                  theirs &&
                  estimate_from_json(theirs, &manifest->problem, &other, &manifest->arena);
  if (has_both) estimate_merge(&joined, &other, &manifest->problem);
  json_t *json = has_both ? estimate_to_json(&joined, &manifest->problem) : json_incref(own);
  survey_free(&survey);
  return json;
}

bool results_keep_error(Results *results, json_t *estimate, bool is_shard, Error *error) {
  int gate = lock_enter(results->folder, NULL, error);
  if (gate < 0) return false;
  IF_OUT_OF_MEMORY(close_lock, &gate);
  json_t *accuracy = json_object_get(results->manifest->json, "accuracy");
  json_object_set_new(accuracy, "at_risk",
                      is_shard ? joined_estimate(results, estimate) : json_incref(estimate));
  manifest_set_accuracy(results->manifest, accuracy);
  bool ok = save_manifest(results, error);
  lock_close(gate);
  return ok;
}
