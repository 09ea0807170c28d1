#include "base/json_numbers.h"
#include "base/limits.h"
#include "sampling/design_json.h"
#include "store/json.h"
#include "store/manifest.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool damaged(Error *error, const char *member) {
  return fail_input(error, "its member \"%s\" is damaged", member);
}

/* NULL unless `list` holds exactly `count` finite numbers. */
static const double *read_numbers(const json_t *list, size_t count, Arena *arena) {
  const double *numbers = numbers_from_json(list, count, arena);
  for (size_t i = 0; numbers && i < count; i++)
    if (!isfinite(numbers[i])) return NULL;
  return numbers;
}

static bool read_quantity(json_t *item, const char **name, const char **unit) {
  return json_unpack(item, "{ss ss}", "name", name, "unit", unit) == 0;
}

static bool read_parameters(Manifest *manifest, Error *error) {
  json_t *list = json_object_get(manifest->json, "parameters");
  size_t count = json_array_size(list), varied_count = 0;
  Parameter *parameters = arena_allocate(&manifest->arena, count, sizeof *parameters);
  size_t *varied = arena_allocate(&manifest->arena, count, sizeof *varied);
  for (size_t i = 0; i < count; i++) {
    json_t *item = json_array_get(list, i), *nominal = json_object_get(item, "nominal");
    if (!read_quantity(item, &parameters[i].name, &parameters[i].unit))
      return damaged(error, "parameters");
    parameters[i].nominal = number_from_json(nominal);
    if (json_is_true(json_object_get(item, "varied"))) varied[varied_count++] = i;
  }
  manifest->problem.parameters = parameters;
  manifest->problem.parameter_count = count;
  manifest->problem.varied = varied;
  manifest->problem.varied_count = varied_count;
  return json_is_array(list) || damaged(error, "parameters");
}

static bool read_outputs(Manifest *manifest, Error *error) {
  json_t *list = json_object_get(manifest->json, "outputs");
  size_t count = json_array_size(list);
  Output *outputs = arena_allocate(&manifest->arena, count, sizeof *outputs);
  for (size_t i = 0; i < count; i++) {
    json_t *item = json_array_get(list, i);
    if (!read_quantity(item, &outputs[i].name, &outputs[i].unit)) return damaged(error, "outputs");
    outputs[i].over_time = json_is_true(json_object_get(item, "over_time"));
  }
  manifest->problem.outputs = outputs;
  manifest->problem.output_count = count;
  manifest->problem.finds_stability =
      json_is_true(json_object_get(manifest->json, "finds_stability"));
  return json_is_array(list) || damaged(error, "outputs");
}

static bool read_times(Manifest *manifest, Error *error) {
  json_t *list = json_object_get(manifest->json, "times");
  size_t count = json_array_size(list);
  const double *times = numbers_from_json(list, count, &manifest->arena);
  if (!times || count == 0 || !(times[0] >= 0)) return damaged(error, "times");
  for (size_t i = 1; i < count; i++)
    if (!isfinite(times[i]) || times[i] <= times[i - 1]) return damaged(error, "times");
  manifest->problem.times = times;
  manifest->problem.time_count = count;
  return true;
}

static bool read_solver(Manifest *manifest, Error *error) {
  SolverSettings *solver = &manifest->problem.solver;
  json_int_t steps = 0;
  if (json_unpack(json_object_get(manifest->json, "solver"), "{sF sF sI}", "rtol", &solver->rtol,
                  "atol", &solver->atol, "max_steps", &steps) != 0)
    return damaged(error, "solver");
  solver->max_steps = (uint32_t)steps;
  return true;
}

static bool read_axis(json_t *item, Axis *axis, Arena *arena) {
  json_t *pivots = json_object_get(item, "pivots"), *edges = json_object_get(item, "edges");
  axis->count = json_array_size(pivots);
  axis->pivots = read_numbers(pivots, axis->count, arena);
  axis->edges = read_numbers(edges, axis->count + 1, arena);
  return read_quantity(item, &axis->name, &axis->unit) && axis->count > 0 && axis->pivots &&
         (!edges || axis->edges);
}

static bool read_populations(json_t *json, DistributionShape *shape, Arena *arena) {
  json_t *list = json_object_get(json, "populations");
  shape->population_count = json_array_size(list);
  const char **names = arena_allocate(arena, shape->population_count, sizeof *names);
  for (size_t i = 0; i < shape->population_count; i++) {
    names[i] = json_string_value(json_array_get(list, i));
    if (!names[i]) return false;
  }
  shape->populations = names;
  shape->main_population = (size_t)json_integer_value(json_object_get(json, "main_population"));
  return shape->main_population < shape->population_count;
}

static bool read_marginal(json_t *item, size_t classes, Marginal *marginal, Arena *arena) {
  json_t *edges = json_object_get(item, "edges"), *bins = json_object_get(item, "bins");
  if (json_array_size(edges) < 2 || json_array_size(bins) != classes) return false;
  marginal->count = json_array_size(edges) - 1;
  marginal->edges = read_numbers(edges, marginal->count + 1, arena);
  int32_t *bin_of = arena_allocate(arena, classes, sizeof *bin_of);
  for (size_t i = 0; i < classes; i++) {
    json_int_t bin = json_integer_value(json_array_get(bins, i));
    if (bin < 0 || (size_t)bin >= marginal->count) return false;
    bin_of[i] = (int32_t)bin;
  }
  marginal->bin_of = bin_of;
  return marginal->edges && read_quantity(item, &marginal->name, &marginal->unit);
}

static bool read_marginals(json_t *json, DistributionShape *shape, Arena *arena) {
  json_t *list = json_object_get(json, "marginals");
  Marginal *marginals = arena_allocate(arena, json_array_size(list), sizeof *marginals);
  shape->marginals = marginals;
  shape->marginal_count = json_array_size(list);
  for (size_t i = 0; i < shape->marginal_count; i++)
    if (!read_marginal(json_array_get(list, i), shape->grid.class_count, &marginals[i], arena))
      return false;
  return true;
}

static bool read_shape(Manifest *manifest, Error *error) {
  json_t *json = json_object_get(manifest->json, "distributions");
  if (json_is_null(json)) return true;
  json_t *axes = json_object_get(json, "axes"), *volumes = json_object_get(json, "volumes");
  DistributionShape *shape = &manifest->shape;
  Arena *arena = &manifest->arena;
  shape->grid.axis_count = json_array_size(axes);
  shape->grid.class_count = 1;
  bool ok = shape->grid.axis_count > 0 && shape->grid.axis_count <= MAX_AXES;
  for (size_t i = 0; ok && i < shape->grid.axis_count; i++) {
    ok = read_axis(json_array_get(axes, i), &shape->grid.axes[i], arena);
    shape->grid.class_count *= shape->grid.axes[i].count;
    ok = ok && shape->grid.class_count <= json_array_size(volumes);
  }
  shape->grid.volumes = read_numbers(volumes, shape->grid.class_count, arena);
  shape->grid.diameters =
      read_numbers(json_object_get(json, "diameters"), shape->grid.class_count, arena);
  manifest->problem.distributions = true;
  return (ok && shape->grid.volumes && shape->grid.diameters &&
          read_populations(json, shape, arena) && read_marginals(json, shape, arena)) ||
         damaged(error, "distributions");
}

static bool read_design(Manifest *manifest, Error *error) {
  const Problem *problem = &manifest->problem;
  DesignBounds bounds = {problem->varied_count, problem->output_count, problem->time_count};
  if (!design_from_json(json_object_get(manifest->json, "design"), manifest->design_types, bounds,
                        &manifest->design, &manifest->arena, error) ||
      !limit_check(LIMIT_INSTANCES, design_size(&manifest->design), error))
    return false;
  if (manifest->design.scores_distribution && !problem->distributions)
    return damaged(error, "distributions");
  manifest->instances = design_instances(&manifest->design);
  json_int_t stated = json_integer_value(json_object_get(manifest->json, "instances"));
  if (stated < 1 || (uint64_t)stated != manifest->instances) return damaged(error, "instances");

  json_t *noise = json_object_get(manifest->json, "noise");
  manifest->noise =
      read_numbers(noise, problem->time_count * problem->output_count, &manifest->arena);
  return manifest->noise || json_is_null(noise) || damaged(error, "noise");
}

static bool read_accuracy(Manifest *manifest, Error *error) {
  return accuracy_record_read(json_object_get(manifest->json, "accuracy"), &manifest->problem,
                              &manifest->accuracy, &manifest->arena) ||
         damaged(error, "accuracy");
}

static bool read_bookkeeping(Manifest *manifest, Error *error) {
  static const char *const lists[] = {"inputs", "devices", "notes", "files"};
  for (size_t i = 0; i < COUNT_OF(lists); i++)
    if (!json_is_array(json_object_get(manifest->json, lists[i]))) return damaged(error, lists[i]);
  const char *key = json_member_text(manifest->json, "key");
  if (strlen(key) != 16 || strspn(key, "0123456789abcdef") != 16) return damaged(error, "key");
  manifest->key = strtoull(key, NULL, 16);
  if (json_unpack(json_object_get(manifest->json, "units"), "{ss ss}", "time", &manifest->time_unit,
                  "volume", &manifest->volume_unit) != 0)
    return damaged(error, "units");
  manifest->csv = json_is_true(json_object_get(manifest->json, "csv"));
  manifest->store = !json_is_false(json_object_get(manifest->json, "store"));
  return manifest_instance_bytes(manifest) < 1e12 ||
         fail_input(error, "one instance's results would take over a terabyte");
}

static bool read_chunk_length(Manifest *manifest, Error *error) {
  const double most_bytes = 256e6, most_chunks = 1 << 24;
  json_int_t length = json_integer_value(json_object_get(manifest->json, "chunk_length"));
  if (length < 1 ||
      (length > 1 && (double)length * manifest_instance_bytes(manifest) > most_bytes) ||
      (double)manifest->instances / (double)length > most_chunks)
    return damaged(error, "chunk_length");
  manifest->chunk_length = (size_t)length;
  return true;
}

static bool read_version(const json_t *json, Error *error) {
  if (strcmp(json_member_text(json, "product"), "pbsweep") != 0)
    return fail_input(error, "pbsweep did not write it");
  json_int_t version = json_integer_value(json_object_get(json, "format_version"));
  if (version < 1) return damaged(error, "format_version");
  return version <= FORMAT_VERSION ||
         fail_input(error,
                    "it has format version %lld, and this pbsweep reads up to version %d; use "
                    "pbsweep %s or later",
                    (long long)version, FORMAT_VERSION, json_member_text(json, "product_version"));
}

Manifest *manifest_from_json(json_t *json, const DesignTypes *types, Error *error) {
  Manifest *manifest = allocate(1, sizeof *manifest);
  manifest->json = json;
  manifest->design_types = types;
  if (read_version(json, error) && read_parameters(manifest, error) &&
      read_outputs(manifest, error) && read_times(manifest, error) &&
      read_solver(manifest, error) && read_shape(manifest, error) && read_design(manifest, error) &&
      read_accuracy(manifest, error) && read_bookkeeping(manifest, error))
    return manifest;
  manifest_free(manifest);
  return NULL;
}

Manifest *manifest_parse(const char *text, size_t length, const DesignTypes *types, Error *error) {
  json_error_t fault;
  json_t *json = json_loadb(text, length, 0, &fault);
  if (!json) {
    error_set(error, ERROR_INPUT, "it is damaged at line %d: %s", fault.line, fault.text);
    return NULL;
  }
  Manifest *manifest = manifest_from_json(json, types, error);
  if (!manifest || read_chunk_length(manifest, error)) return manifest;
  manifest_free(manifest);
  return NULL;
}
