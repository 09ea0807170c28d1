#include "run/conclude.h"

#include "analysis/numerical_error.h"
#include "base/context.h"
#include "methods/method.h"
#include "report/report.h"
#include "store/chunks.h"
#include "store/json.h"
#include "store/owned.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool conclude_start_table(const Results *results, Table **table, Error *error) {
  *table = NULL;
  if (!results->manifest->csv) return true;
  char *path = format_string("%s/" TABLE_FILE, results->folder);
  *table = table_start(results->layout, path, error);
  release(path);
  return *table != NULL;
}

static void *open_chunks(void *layout) {
  return duplicate(&(Chunks){.layout = layout}, 1, sizeof(Chunks));
}

static void close_chunks(void *chunks) {
  chunks_close(chunks);
  release(chunks);
}

static bool read_stored(void *chunks, uint64_t first, Batch *batch, Error *error) {
  if (!may_go_on(error)) return false;
  return chunks_read_range(chunks, first, batch->count, rows_of_batch(batch), error);
}

static StoredResults stored_in(const Layout *layout) {
  const Manifest *manifest = layout->manifest;
  const json_t *target = json_object_get(json_object_get(manifest->json, "accuracy"), "target");
  return (StoredResults){.problem = &manifest->problem,
                         .design = &manifest->design,
                         .shape = &manifest->shape,
                         .noise = manifest->noise,
                         .accuracy = manifest->accuracy,
                         .read = manifest->store ? read_stored : NULL,
                         .source = (void *)layout,
                         .open = open_chunks,
                         .close = close_chunks,
                         .chunk_length = manifest->chunk_length,
                         .has_target = json_number_value(target) > 0};
}

StudySums *conclude_open_sums(const Layout *layout, const Destination *destination) {
  const Manifest *manifest = layout->manifest;
  uint64_t count = destination->shard_count ? destination->shard_count : 1;
  uint64_t shard = destination->shard_count ? destination->shard : 0;
  StoredResults stored = stored_in(layout);
  return method_open_sums(
      &stored, manifest_instances_in(manifest, 0, manifest_shard_start(manifest, shard, count)),
      manifest_instances_in(manifest, 0, manifest_shard_start(manifest, shard + 1, count)));
}

static void list_files(Text *out, const Results *results) {
  const json_t *files = json_object_get(results->manifest->json, "files");
  text_printf(out, "\nWritten to %s: ", results->folder);
  for (size_t i = 0; i < json_array_size(files); i++) {
    const char *name = json_string_value(json_array_get(files, i));
    if (name && !strchr(name, '/')) text_printf(out, "%s, ", name);
  }
  text_printf(out, "%s, " MANIFEST_FILE "\n", results->manifest->store ? STORE_FOLDER : SUMS_FILE);
}

bool conclude(Results *results, StudySums *sums, Table **table, const void *found, Notes *notes,
              Outcome *outcome, Error *error) {
  const Manifest *manifest = results->manifest;
  const Method *method = method_of(&manifest->design);
  StoredResults stored = stored_in(results->layout);
  stored.sums = sums;
  error_warn(manifest->accuracy, &manifest->problem, notes);
  bool table_ok = !*table || table_advance(*table, manifest_chunk_count(manifest), error);
  Analysis *analysis = table_ok ? method_analyse(&stored, found, notes, error) : NULL;
  report_progress((Progress){"writing the report", .seconds_left = NAN, .only_if_long = true});
  bool ok = analysis && (!method->write || method->write(analysis, results->folder, error)) &&
            error_write(analysis, results->folder, error) &&
            report_write(results, analysis, &method->report, notes, error);
  if (ok && *table) {
    ok = table_finish(*table, error);
    *table = NULL;
  }
  report_progress((Progress){0});
  if (ok) {
    outcome->failed_instances = analysis->failed;
    Text summary = {0};
    method_summarise(&summary, analysis);
    list_files(&summary, results);
    tell(MESSAGE_OUTPUT, "%s", summary.data);
    text_free(&summary);
  }
  if (!ok) error->kind = ERROR_RUN;
  analysis_free(analysis);
  return ok;
}

void conclude_shard(const Results *results, const StudySums *sums, const Destination *destination,
                    Notes *notes, Outcome *outcome) {
  const Manifest *manifest = results->manifest;
  uint64_t first = results->first_chunk * manifest->chunk_length;
  uint64_t count = manifest_instances_in(manifest, results->first_chunk, results->end_chunk);
  CensusSums census = census_sums(sums->census, gathering_sums(sums->gathering, sums->census));
  uint64_t failed = census.counts->count[SUBSET_FAILED];
  error_warn(manifest->accuracy, &manifest->problem, notes);
  if (failed)
    notes_add(notes, NOTE_WARNING, "%" PRIu64 " of this shard's %" PRIu64 " instances failed",
              failed, count);
  Text lines = {0};
  text_printf(&lines, "Shard %" PRIu64 "/%" PRIu64 " is done: ", destination->shard,
              destination->shard_count);
  if (count)
    text_printf(&lines, "instances %" PRIu64 " to %" PRIu64 " of %" PRIu64 ".\n", first,
                first + count - 1, manifest->instances);
  else
    text_append(&lines, "the other shards have all the instances.\n");
  tell(MESSAGE_OUTPUT, "%sWhen every shard is done, join them with: pbsweep report %s\n",
       lines.data, results->folder);
  text_free(&lines);
  outcome->failed_instances = failed;
}
