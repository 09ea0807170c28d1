#include "base/json_numbers.h"
#include "sampling/design_json.h"
#include "store/json.h"
#include "store/manifest.h"

#include <math.h>
#include <string.h>

static json_t *describe_texts(const char *const *texts, size_t count) {
  json_t *list = json_array();
  for (size_t i = 0; i < count; i++) json_array_append_new(list, json_from_text(texts[i]));
  return list;
}

static json_t *describe_quantity(const char *name, const char *unit) {
  return json_pack("{so so}", "name", json_from_text(name), "unit", json_from_text(unit));
}

static json_t *describe_study(const Study *study, const StudyRequest *request) {
  return json_pack("{so so so}", "path", json_from_text(request->path), "arguments",
                   describe_texts(request->arguments, request->argument_count), "text",
                   json_from_text(study->text));
}

static json_t *describe_inputs(const Study *study) {
  json_t *list = json_array();
  for (size_t i = 0; i < study->input_count; i++)
    json_array_append_new(list, json_pack("{so ss}", "path", json_from_text(study->inputs[i].path),
                                          "sha256", study->inputs[i].hash.hex));
  return list;
}

static json_t *describe_parameters(const Problem *problem) {
  json_t *list = json_array();
  for (size_t i = 0, column = 0; i < problem->parameter_count; i++) {
    const Parameter *parameter = &problem->parameters[i];
    bool varied = column < problem->varied_count && problem->varied[column] == i;
    column += varied;
    json_t *item = describe_quantity(parameter->name, parameter->unit);
    json_object_set_new(item, "nominal", number_to_json(parameter->nominal));
    json_object_set_new(item, "varied", json_boolean(varied));
    json_array_append_new(list, item);
  }
  return list;
}

static json_t *describe_outputs(const Problem *problem) {
  json_t *list = json_array();
  for (size_t i = 0; i < problem->output_count; i++) {
    json_t *item = describe_quantity(problem->outputs[i].name, problem->outputs[i].unit);
    if (problem->outputs[i].over_time) json_object_set_new(item, "over_time", json_true());
    json_array_append_new(list, item);
  }
  return list;
}

static json_t *describe_meanings(const Study *study) {
  json_t *meanings = json_object();
  /* Parameters come first, and win over an output of their name, which the study cannot use. */
  for (const Meaning *it = study->meanings; it < study->meanings + study->meaning_count; it++)
    if (!json_object_get(meanings, it->name))
      json_object_set_new(meanings, it->name, json_from_text(it->about));
  return meanings;
}

static json_t *describe_marginals(const DistributionShape *shape) {
  json_t *list = json_array();
  for (size_t i = 0; i < shape->marginal_count; i++) {
    const Marginal *marginal = &shape->marginals[i];
    json_t *item = describe_quantity(marginal->name, marginal->unit), *bins = json_array();
    for (size_t k = 0; k < shape->grid.class_count; k++)
      json_array_append_new(bins, json_integer(marginal->bin_of[k]));
    json_object_set_new(item, "edges", numbers_to_json(marginal->edges, marginal->count + 1));
    json_object_set_new(item, "bins", bins);
    json_array_append_new(list, item);
  }
  return list;
}

static json_t *describe_shape(const DistributionShape *shape) {
  json_t *axes = json_array();
  for (size_t i = 0; i < shape->grid.axis_count; i++) {
    const Axis *axis = &shape->grid.axes[i];
    json_t *item = describe_quantity(axis->name, axis->unit);
    json_object_set_new(item, "pivots", numbers_to_json(axis->pivots, axis->count));
    if (axis->edges)
      json_object_set_new(item, "edges", numbers_to_json(axis->edges, axis->count + 1));
    json_array_append_new(axes, item);
  }
  return json_pack("{so sI so so so so}", "populations",
                   describe_texts(shape->populations, shape->population_count), "main_population",
                   (json_int_t)shape->main_population, "axes", axes, "volumes",
                   numbers_to_json(shape->grid.volumes, shape->grid.class_count), "diameters",
                   numbers_to_json(shape->grid.diameters, shape->grid.class_count), "marginals",
                   describe_marginals(shape));
}

static json_t *describe_notes(const Notes *notes) {
  json_t *list = json_array();
  for (size_t i = 0; notes && i < notes->count; i++)
    json_array_append_new(list,
                          json_pack("{sb so}", "warning", notes->items[i].kind == NOTE_WARNING,
                                    "text", json_from_text(notes->items[i].message)));
  return list;
}

static void add_origin(json_t *json, const Provenance *from) {
  const Study *study = from->study;
  json_object_set_new(json, "study", describe_study(study, from->request));
  json_object_set_new(json, "inputs", describe_inputs(study));
  json_object_set_new(json, "seed", json_integer((json_int_t)study->design.seed));
  json_object_set_new(json, "device", json_from_text(from->device->name));
  json_object_set_new(json, "precision", json_string(precision_name(from->plan->precision)));
  json_object_set_new(json, "strategy", json_string(strategy_name(from->plan->strategy)));
  json_object_set_new(json, "devices", json_array());
  json_object_set_new(json, "notes", describe_notes(from->notes));
  json_object_set_new(json, "model",
                      json_pack("{so so ss}", "name", json_from_text(study->model_name), "about",
                                json_from_text(study->model_about), "fingerprint", from->laws.hex));
  json_object_set_new(json, "fingerprint_version", json_integer(FINGERPRINT_VERSION));
  json_object_set_new(json, "units",
                      json_pack("{so so}", "time", json_from_text(study->time_unit), "volume",
                                json_from_text(study->volume_unit)));
  json_object_set_new(json, "controlled", json_boolean(study->controlled));
  json_object_set_new(json, "meanings", describe_meanings(study));
}

static void add_problem(json_t *json, const Provenance *from) {
  const Problem *problem = &from->study->problem;
  const SolverSettings *solver = &from->plan->solver;
  json_object_set_new(json, "parameters", describe_parameters(problem));
  if (problem->finds_stability) json_object_set_new(json, "finds_stability", json_true());
  json_object_set_new(json, "times", numbers_to_json(problem->times, problem->time_count));
  json_object_set_new(json, "outputs", describe_outputs(problem));
  json_object_set_new(json, "solver",
                      json_pack("{sf sf sI}", "rtol", solver->rtol, "atol", solver->atol,
                                "max_steps", (json_int_t)solver->max_steps));
  if (problem->longest_step > 0)
    json_object_set_new(json_object_get(json, "solver"), "longest_step",
                        json_real(problem->longest_step));
  json_object_set_new(json, "distributions",
                      problem->distributions ? describe_shape(problem->shape) : json_null());
  json_object_set_new(json, "design", design_to_json(&from->study->design));
  json_object_set_new(
      json, "noise",
      from->noise ? numbers_to_json(from->noise, problem->time_count * problem->output_count)
                  : json_null());
  if (from->accuracy) json_object_set_new(json, "accuracy", json_deep_copy(from->accuracy));
}

/* A hash of all that decides an instance's results, apart from the number of samples. */
static void add_key(json_t *json) {
  static const char *const members[] = {"model",   "precision", "parameters",   "times",
                                        "outputs", "solver",    "distributions"};
  Text text = {0};
  for (size_t i = 0; i < COUNT_OF(members); i++)
    json_append_text(&text, json_object_get(json, members[i]));
  const json_t *choice = json_object_get(json_object_get(json, "accuracy"), "choice");
  if (choice) json_append_text(&text, json_object_get(choice, "resolution"));
  json_t *design = json_copy(json_object_get(json, "design"));
  json_object_del(design, "samples");
  json_append_text(&text, design);
  json_object_set_new(json, "key", json_stringn(hash_bytes(text.data, text.length).hex, 16));
  json_decref(design);
  text_free(&text);
}

/* A chunk is the least work that can be saved or handed out, which asks for short ones; and it is
 * a file in every array, which asks for long ones. */
static size_t choose_chunk_length(const Manifest *manifest, const Provenance *from) {
  const double chunks_per_part = 16, usual_bytes = 4e6, usual_flops = 2e10, typical_rates = 500;
  const double many_chunks = 16384, most_bytes = 64e6;
  double instances = (double)manifest->instances, bytes = manifest_instance_bytes(manifest);
  double length = fmin(instances / (chunks_per_part * from->parts), usual_bytes / bytes);
  length = fmin(length, usual_flops / (typical_rates * fmax(from->plan->flops_per_rate, 1000)));
  length = fmax(length, fmin(2 * instances / many_chunks, most_bytes / bytes));
  return length < 2 ? 1 : (size_t)1 << ilogb(length);
}

Manifest *manifest_create(const Provenance *provenance, Error *error) {
  const Problem *problem = &provenance->study->problem;
  if (problem->distributions && problem->shape->own_grids) {
    error_set(error, ERROR_INPUT,
              "whole distributions can be stored only if all compartments share one grid; give "
              "them the same grid, or ask for outputs alone");
    return NULL;
  }
  uint64_t instances = design_instances(&provenance->study->design);
  json_t *json = json_pack("{ss ss si}", "product", "pbsweep", "product_version", PBSWEEP_VERSION,
                           "format_version", FORMAT_VERSION);
  add_origin(json, provenance);
  add_problem(json, provenance);
  add_key(json);
  json_object_set_new(json, "instances", json_integer((json_int_t)instances));
  json_object_set_new(json, "csv", json_boolean(provenance->study->csv));
  if (provenance->study->stores_nothing) json_object_set_new(json, "store", json_false());
  json_object_set_new(json, "files", json_array());

  /* Reading it back gives a run the same view of its study as `pbsweep report` will have. */
  Manifest *manifest = manifest_from_json(json, provenance->study->design_types, error);
  if (!manifest) return NULL;
  if (provenance->study->has_timed_look_ups)
    manifest->doubt = "could miss the entries of a table whose key changes in a run";
  else if (provenance->request->reading.sample)
    manifest->doubt = "did not note which sample it started from";
  manifest_set_chunk_length(manifest, choose_chunk_length(manifest, provenance));
  manifest_add_device(manifest, provenance->device->name,
                      strategy_name(provenance->plan->strategy));
  return manifest;
}
