#include "store/manifest.h"

#include "store/json.h"

#include <stdlib.h>

void manifest_free(Manifest *manifest) {
  if (!manifest) return;
  json_decref(manifest->json);
  arena_free(&manifest->arena);
  release(manifest);
}

void manifest_set_chunk_length(Manifest *manifest, size_t length) {
  manifest->chunk_length = length;
  json_object_set_new(manifest->json, "chunk_length", json_integer((json_int_t)length));
}

bool manifest_set_accuracy(Manifest *manifest, const json_t *accuracy) {
  json_t *copy = json_deep_copy(accuracy);
  json_object_set_new(manifest->json, "accuracy", copy);
  return accuracy_record_read(copy, &manifest->problem, &manifest->accuracy, &manifest->arena);
}

void manifest_add_device(Manifest *manifest, const char *name, const char *strategy) {
  json_t *devices = json_object_get(manifest->json, "devices");
  json_t *device = json_pack("{so ss}", "name", json_from_text(name), "strategy", strategy);
  if (!json_holds(devices, device)) json_array_append(devices, device);
  json_decref(device);
}

const char *manifest_meaning(const Manifest *manifest, const char *name) {
  return json_member_text(json_object_get(manifest->json, "meanings"), name);
}

size_t manifest_distribution_size(const Manifest *manifest) {
  const DistributionShape *shape = &manifest->shape;
  return manifest->problem.time_count * shape->population_count * shape->grid.class_count;
}

double manifest_instance_bytes(const Manifest *manifest) {
  const Problem *problem = &manifest->problem;
  double times = (double)problem->time_count;
  const DistributionShape *shape = &manifest->shape;
  double classes = (double)shape->grid.class_count;
  for (size_t i = 0; i < shape->marginal_count; i++) classes += (double)shape->marginals[i].count;
  classes *= (double)shape->population_count;
  double numbers =
      (double)problem->varied_count + times * ((double)problem->output_count + classes);
  return numbers * sizeof(double) + times + 1;
}

uint64_t manifest_chunk_count(const Manifest *manifest) {
  return (manifest->instances + manifest->chunk_length - 1) / manifest->chunk_length;
}

uint64_t manifest_instances_in(const Manifest *manifest, uint64_t first, uint64_t end) {
  uint64_t from = first * manifest->chunk_length, to = end * manifest->chunk_length;
  if (to > manifest->instances) to = manifest->instances;
  return to > from ? to - from : 0;
}

uint64_t manifest_shard_start(const Manifest *manifest, uint64_t shard, uint64_t count) {
  __extension__ typedef unsigned __int128 Wide;
  return (uint64_t)(((Wide)manifest_chunk_count(manifest) * shard + count - 1) / count);
}
