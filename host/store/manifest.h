/* run.json: all that is needed to analyse stored results, or to go on with them, with no script. */
#pragma once
#include "base/text.h"
#include "engine/engine.h"
#include "script/study.h"
#include "store/accuracy_record.h"

#include <jansson.h>

/* Raise it when an older pbsweep would misread the files, and keep reading the older versions. */
enum { FORMAT_VERSION = 1 };
/* Raise it when the same script comes to have another fingerprint. Version 1 was not written. */
enum { FINGERPRINT_VERSION = 2 };

/* The fields are read from `json`, and point into it or into the arena. */
typedef struct {
  json_t *json;
  Problem problem;         /* without a process */
  DistributionShape shape; /* empty unless problem.distributions */
  Design design;
  const DesignTypes *design_types; /* among which the design's was found */
  const char *time_unit, *volume_unit;
  const double *noise;            /* see noise_measure */
  const AccuracyRecord *accuracy; /* NULL if the error was not measured */
  uint64_t instances;
  size_t chunk_length; /* instances in one file of each array */
  uint64_t key;        /* tells this study's chunks from another's; kept when it is extended */
  bool store, csv;     /* whether it keeps each instance, and in results.csv too */
  /* Of a new run alone: why an earlier version may have made another model of the same script and
   * files. NULL if there is no such reason. */
  const char *doubt;
  Arena arena;
} Manifest;

typedef struct {
  const Study *study;
  const StudyRequest *request;
  const DeviceInfo *device;
  const EnginePlan *plan;
  Hash laws; /* the process's fingerprint */
  const double *noise;
  json_t *accuracy; /* see store/accuracy_record.h; it is copied, and may be NULL */
  const Notes *notes;
  double parts; /* devices, over all ranks and shards, that are to share the work */
} Provenance;

Manifest *manifest_create(const Provenance *provenance, Error *error);

/* Checks everything, as the file may be damaged. */
Manifest *manifest_parse(const char *text, size_t length, const DesignTypes *types, Error *error);
/* Takes over the reference to `json`. */
Manifest *manifest_from_json(json_t *json, const DesignTypes *types, Error *error);
void manifest_free(Manifest *manifest);

void manifest_set_chunk_length(Manifest *manifest, size_t length);

/* Replaces the member "accuracy" by a copy. False if that is damaged. */
bool manifest_set_accuracy(Manifest *manifest, const json_t *accuracy);

/* Notes a device that solves some of the instances. */
void manifest_add_device(Manifest *manifest, const char *name, const char *strategy);

/* Whether the study that `wanted` describes is the stored one, or extends it. If not, the error
 * names the difference. */
bool manifest_continues(const Manifest *stored, const Manifest *wanted, Error *error);

/* What the model says about a parameter or an output; "" if nothing. */
const char *manifest_meaning(const Manifest *manifest, const char *name);

/* The numbers in one instance's distributions; 0 unless they are stored. */
size_t manifest_distribution_size(const Manifest *manifest);
/* The bytes that one instance takes in the store. */
double manifest_instance_bytes(const Manifest *manifest);

uint64_t manifest_chunk_count(const Manifest *manifest);
/* The instances that belong in the chunks first .. end - 1. */
uint64_t manifest_instances_in(const Manifest *manifest, uint64_t first, uint64_t end);
/* Shard `shard` of `count` solves the chunks from this one up to the next shard's. */
uint64_t manifest_shard_start(const Manifest *manifest, uint64_t shard, uint64_t count);
