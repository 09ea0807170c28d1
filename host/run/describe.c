#include "run/describe.h"

#include "store/json.h"

Manifest *describe_run(Provenance provenance, const Pool *pool, uint64_t shards, Error *error) {
  provenance.device = &pool->devices.items[0];
  provenance.plan = engine_plan(pool_engine(pool, 0, 0));
  provenance.laws = provenance.study->problem.fingerprint;
  provenance.parts = (double)pool->member_count * (double)(shards ? shards : 1);
  Manifest *manifest = manifest_create(&provenance, error);
  for (size_t i = 0; manifest && i < pool->member_count; i++)
    manifest_add_device(manifest, pool->members[i].choice.name,
                        strategy_name(pool->members[i].choice.strategy));
  if (!manifest) return NULL;
  json_object_set_new(manifest->json, "strategy_reason",
                      json_from_text(pool->members[0].choice.reason));
  if (pool->is_prepared)
    json_object_set_new(manifest->json, "self_check",
                        json_string(check_verdict_name(selection_verdict(pool->selections[0]))));
  return manifest;
}

Manifest *describe_unresolved(Provenance provenance, Error *error) {
  DeviceInfo device = {0};
  EnginePlan plan = {.precision = PRECISION_F64,
                     .strategy = STRATEGY_LANES,
                     .solver = provenance.study->problem.solver};
  provenance.device = &device;
  provenance.plan = &plan;
  provenance.laws = provenance.study->problem.fingerprint;
  provenance.parts = 1;
  return manifest_create(&provenance, error);
}

json_t *describe_goal(const Study *study) {
  if (study->accuracy.is_skipped) return NULL;
  if (study->accuracy.target == 0) return json_object();
  double longest_step = study->problem.longest_step;
  return json_pack("{sf s{sf sf sI so*}}", "target", study->accuracy.target, "bounds", "rtol",
                   study->most_rtol, "atol", study->most_atol, "max_steps",
                   (json_int_t)study->problem.solver.max_steps, "longest_step",
                   longest_step > 0 ? json_real(longest_step) : NULL);
}
