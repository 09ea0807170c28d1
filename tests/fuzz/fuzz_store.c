/* Any run.json gives either a message or a report, whatever numbers its chunks hold. An input is
 * a JSON list: run.json, and then fit.json if there is one. */
#include "base/files.h"
#include "base/limits.h"
#include "methods/registry.h"
#include "run/run.h"
#include "sampling/random.h"
#include "store/chunks.h"
#include "store/json.h"
#include "store/zarr.h"

#include <float.h>
#include <ftw.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(bool holds) {
  if (!holds) abort();
}

static json_t *odd_value(uint64_t choice) {
  json_t *values =
      json_loads("[0, 1, 2, 3, -1, 7, 100, 4294967296, 9223372036854775807, 0.5, "
                 "1e-310, 1e308, -1e308, null, true, false, [], [0], [1, 1], {}, \"\", "
                 "\"size\", \"levels\", \"normal\", \"sweep\", \"sobol\", \"morris\", "
                 "\"single\", \"one_at_a_time\", \"design_space\", \"fit\", \"lhs\"]",
                 0, NULL);
  json_t *value = json_incref(json_array_get(values, choice % json_array_size(values)));
  json_decref(values);
  return value;
}

/* Replaces, removes or repeats one value, at any depth. */
static void change_a_value(json_t *json, uint64_t seed) {
  size_t count = json_is_array(json) ? json_array_size(json) : json_object_size(json);
  if (count == 0) return;
  size_t place = random_bits(seed, 0) % count, action = random_bits(seed, 1) % 16;
  void *member = json_object_iter(json);
  for (size_t i = 0; i < place; i++) member = json_object_iter_next(json, member);
  json_t *child = member ? json_object_iter_value(member) : json_array_get(json, place);
  if (action > 2 && (json_array_size(child) || json_object_size(child)))
    change_a_value(child, random_bits(seed, 2));
  else if (member && action == 0)
    json_object_del(json, json_object_iter_key(member));
  else if (member)
    json_object_iter_set_new(json, member, odd_value(random_bits(seed, 3)));
  else if (action == 0)
    json_array_remove(json, place);
  else if (action == 1)
    json_array_insert_new(json, place, json_deep_copy(child));
  else
    json_array_set_new(json, place, odd_value(random_bits(seed, 3)));
}

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t room);

/* Changed bytes are seldom JSON any more, so most changes are made to the tree. */
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t room, unsigned seed) {
  json_t *json = seed % 8 ? json_loadb((const char *)bytes, size, 0, NULL) : NULL;
  if (!json) return LLVMFuzzerMutate(bytes, size, room);
  change_a_value(json, seed);
  size_t length = json_dumpb(json, (char *)bytes, room, JSON_COMPACT);
  json_decref(json);
  return length < room ? length : room;
}

/* Ordinary numbers, with some odd ones if the seed is odd. */
static void invent(double *numbers, size_t count, uint64_t seed) {
  static const double odd[] = {0, -1, NAN, INFINITY, -INFINITY, DBL_MAX, -DBL_MAX, DBL_TRUE_MIN};
  for (size_t i = 0; numbers && i < count; i++) {
    uint64_t bits = random_bits(seed, i);
    numbers[i] = seed % 2 && bits % 16 == 0 ? odd[bits / 16 % COUNT_OF(odd)] : (double)(bits % 999);
  }
}

static void store_chunks(const Manifest *manifest, const char *folder, uint64_t seed) {
  char *root = format_string("%s/results.zarr", folder);
  Chunks chunks = {.layout = layout_create(manifest, root)};
  size_t count = manifest->instances, statuses = count * manifest->problem.time_count;
  Rows rows = rows_allocate(manifest, count, true);
  design_values(&manifest->design, 0, count, rows.values);
  invent(rows.outputs, statuses * manifest->problem.output_count, seed);
  invent(rows.distributions, count * manifest_distribution_size(manifest), seed);
  if (seed % 3 == 0) rows.status[statuses - 1] = rows.remarks[0] = (uint8_t)seed;
  Error error;
  require(zarr_describe(chunks.layout, &error) && chunks_write(&chunks, 0, rows, count, &error));
  rows_free(&rows);
  chunks_close(&chunks);
  layout_free((Layout *)chunks.layout);
  release(root);
}

static Text save(const json_t *json, const char *folder, const char *name) {
  Text text = {0};
  json_append_text(&text, json ? json : json_null());
  char *path = format_string("%s/%s", folder, name);
  Error error;
  require(file_write_atomic(path, text.data, text.length, &error));
  release(path);
  return text;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
  (void)status, (void)kind, (void)place;
  return remove(path);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  json_t *files = json_loadb((const char *)bytes, size, 0, NULL);
  if (!files) return 0;
  Error error = {0};
  char *folder = format_string("%s/fuzz-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
  require(mkdtemp(folder) && limit_set("instances", 1000, &error));
  Text run = save(json_array_get(files, 0), folder, "run.json");
  Text fit = save(json_array_get(files, 1), folder, "fit.json");
  Manifest *manifest = manifest_parse(run.data, run.length, &ALL_DESIGN_TYPES, &error);
  if (manifest && manifest_instance_bytes(manifest) * (double)manifest->chunk_length < 1e6 &&
      manifest_chunk_count(manifest) < 40)
    store_chunks(manifest, folder, size);

  error.message[0] = 0;
  require(run_report(folder, &(Outcome){0}, &error) || error.message[0]);
  require(nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS) == 0);
  manifest_free(manifest);
  text_free(&run);
  text_free(&fit);
  release(folder);
  json_decref(files);
  return 0;
}
