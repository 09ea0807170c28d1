#include "run/strategy_steps.h"

#include "base/context.h"
#include "store/json.h"

#include <stdio.h>

/* Those of the results that the run goes on with; release them. */
static Precedent *recall_strategies(const Run *run, size_t *count) {
  bool replaces = run->destination.force && !run->destination.shard_count;
  Manifest *stored = replaces ? NULL : results_recall(&run->destination, run->plan);
  const json_t *devices = stored ? json_object_get(stored->json, "devices") : NULL;
  Precedent *list = allocate(json_array_size(devices), sizeof *list);
  *count = 0;
  for (size_t i = 0; i < json_array_size(devices); i++) {
    const json_t *device = json_array_get(devices, i);
    Precedent *precedent = &list[*count];
    *precedent = (Precedent){.strategy = strategy_named(json_member_text(device, "strategy")),
                             .reason = "the stored instances were solved with it"};
    snprintf(precedent->name, sizeof precedent->name, "%s", json_member_text(device, "name"));
    *count += precedent->strategy != STRATEGY_AUTO;
  }
  manifest_free(stored);
  return list;
}

/* Shards start apart and could time differently, so they do not time at all. */
bool run_prepare_devices(Run *run, Error *error) {
  if (evaluator_pool(run->evaluator)->is_prepared) return true;
  const Study *study = study_solved(run);
  InstanceList instances = sample_of_design(study);
  double total = design_size(&study->design);
  bool may_time = !run->destination.shard_count && !run->method->search;
  InstanceSample sample = {instances.values, instances.count, total, may_time ? total : 0};
  size_t count = 0;
  Precedent *stored = recall_strategies(run, &count);
  report_progress((Progress){"checking the device", .seconds_left = NAN, .only_if_long = true});
  bool ok = evaluator_prepare(run->evaluator, sample, stored, count, error);
  report_progress((Progress){0});
  release(stored);
  instances_free(&instances);
  return ok;
}

bool run_falls_back(Run *run, Error *error) {
  return run->evaluator && !run->destination.shard_count &&
         (!run->results || run->results->is_new) && run->fall_backs++ < STRATEGY_BLAS &&
         evaluator_fall_back(run->evaluator, error);
}
