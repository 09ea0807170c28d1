#include "evaluate/recall.h"

#include "base/context.h"
#include "base/option_names.h"
#include "evaluate/parallel_loop.h"
#include "store/chunks.h"
#include "store/gaps.h"
#include "store/owned.h"

#include <inttypes.h>

typedef struct {
  const Results *results;
  Gathering *gathering;
  uint32_t *held;
  _Atomic uint64_t damaged;
} StoreCheck;

typedef struct {
  Chunks chunks;
  Rows rows;
} ChunkChecker;

static bool check_chunk(void *context, void *own, uint64_t number, Error *error) {
  const double block_bytes = 512e3;
  StoreCheck *check = context;
  ChunkChecker *checker = own;
  const Manifest *manifest = check->results->manifest;
  uint64_t chunk = check->results->first_chunk + number, first = chunk * manifest->chunk_length;
  size_t wanted = manifest_instances_in(manifest, chunk, chunk + 1);
  checker->chunks.layout = check->results->layout;
  size_t held = chunks_verify(&checker->chunks, chunk);
  check->held[number] = (uint32_t)held;
  if (!held && chunks_has_receipt(&checker->chunks, chunk)) check->damaged += wanted;
  /* A chunk that is not whole is gathered when the rest of it has been solved. */
  if (held < wanted) return true;
  size_t step = (size_t)(block_bytes / manifest_instance_bytes(manifest)) + 1;
  if (!checker->rows.status) checker->rows = rows_allocate(manifest, step, false);
  for (size_t done = 0; done < held; done += step) {
    Batch block = rows_as_batch(checker->rows, held - done < step ? held - done : step);
    if (!chunks_read_range(&checker->chunks, first + done, block.count, checker->rows, error))
      return false;
    gathering_add(check->gathering, first + done, &block);
  }
  return true;
}

static void close_checker(void *context, void *own) {
  (void)context;
  ChunkChecker *checker = own;
  chunks_close(&checker->chunks);
  rows_free(&checker->rows);
}

static void show_reading(void *context, double share) {
  const Results *results = ((const StoreCheck *)context)->results;
  uint64_t all = manifest_instances_in(results->manifest, results->first_chunk, results->end_chunk);
  report_progress((Progress){"reading the results", (uint64_t)(share * (double)all), all,
                             .seconds_left = NAN, .only_if_long = true});
}

static bool check_store(const Results *results, Gathering *gathering, Recalled *recalled,
                        Error *error) {
  StoreCheck check = {results, gathering, recalled->held, 0};
  ParallelLoop loop = {results->end_chunk - results->first_chunk,
                       check_chunk,
                       &check,
                       sizeof(ChunkChecker),
                       close_checker,
                       show_reading};
  bool ok = parallel_loop_run(loop, error);
  recalled->damaged = check.damaged;
  return ok;
}

static void load_sums(const Results *results, Gathering *gathering, Recalled *recalled) {
  const Manifest *manifest = results->manifest;
  Text bytes = {0};
  recalled->sums = sums_file_read(results, gathering_identity(gathering), &bytes);
  if (!gathering_import(gathering, bytes.data, bytes.length)) recalled->sums = SUMS_DAMAGED;
  text_free(&bytes);
  /* An extended study may have longer chunks than before. */
  gathering_align(gathering, manifest->chunk_length);
  for (uint64_t chunk = results->first_chunk; chunk < results->end_chunk; chunk++) {
    uint64_t held = gathering_held_from(gathering, chunk * manifest->chunk_length);
    uint64_t wanted = manifest_instances_in(manifest, chunk, chunk + 1);
    recalled->held[chunk - results->first_chunk] = (uint32_t)(held < wanted ? held : wanted);
  }
}

bool recall_results(const Results *results, Gathering *gathering, Recalled *recalled,
                    Error *error) {
  uint64_t chunks = results->end_chunk - results->first_chunk;
  *recalled = (Recalled){.held = allocate(chunks, sizeof *recalled->held)};
  if (results->is_new) return true;
  if (!results->manifest->store)
    load_sums(results, gathering, recalled);
  else if (!check_store(results, gathering, recalled, error))
    return false;
  for (uint64_t i = 0; i < chunks; i++) recalled->count += recalled->held[i];
  return true;
}

bool recall_all(const Results *results, Gathering *gathering, Error *error) {
  uint64_t instances = results->manifest->instances;
  Recalled recalled;
  bool ok = recall_results(results, gathering, &recalled, error);
  release(recalled.held);
  if (!ok || recalled.count == instances) return ok;
  if (results->manifest->store)
    return gaps_check(results->layout, error) &&
           fail_run(error, "%s changed while it was read", results->layout->root);
  return fail_run(error,
                  "%s/" SUMS_FILE " %slacks %" PRIu64 " of %" PRIu64
                  " instances\nRun the study again with %s to solve them",
                  results->folder, recalled.sums == SUMS_DAMAGED ? "is damaged, and " : "",
                  instances - recalled.count, instances, option_switch("resume").text);
}

bool save_sums(const Results *results, Gathering *gathering, Error *error) {
  Text bytes = {0};
  gathering_export(gathering, false, &bytes);
  bool ok = sums_file_write(results, gathering_identity(gathering), &bytes, error);
  text_free(&bytes);
  return ok;
}
