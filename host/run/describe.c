#include "run/describe.h"

Manifest *describe_run(Provenance provenance, const Pool *pool, uint64_t shards, Error *error) {
  provenance.device = &pool->devices.items[0];
  provenance.plan = engine_plan(pool->engines[0]);
  provenance.laws = provenance.study->problem.fingerprint;
  provenance.parts = (double)pool->member_count * (double)(shards ? shards : 1);
  Manifest *manifest = manifest_create(&provenance, error);
  for (size_t i = 0; manifest && i < pool->member_count; i++)
    manifest_add_device(manifest, pool->members[i].name, strategy_name(pool->members[i].strategy));
  return manifest;
}
