/* A study from start to files. */
#pragma once
#include "evaluate/device_time.h"
#include "run/options.h"

/* How work ended that did not fail as a whole. */
typedef struct {
  uint64_t failed_instances;
  DeviceTimes device_times; /* over the main solving, or the whole of a search */
} Outcome;

/* Every rank calls it, and the leader's answer counts. A NULL folder is results/<study's name>. */
bool run_study(const Options *options, Script script, const char *folder, Outcome *outcome,
               Error *error);

/* Analyses stored results again, with neither the script nor a device. */
bool run_report(const char *folder, Outcome *outcome, Error *error);
