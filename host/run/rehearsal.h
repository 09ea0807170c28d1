/* A run that is cut down to a few seconds and timed, and whose results are thrown away. */
#pragma once
#include "run/run.h"

typedef struct {
  EngineOptions engine; /* as the run chose them */
  size_t equations;
  uint64_t instances, failed_instances;
  double whole_instances; /* of the study as written; 0 for a search, which cannot tell */
  bool is_cut_short;
  /* Neither counts compiling, choosing a grid, or checking the device or the error. */
  double solving_seconds;   /* from sampling to the store; or the search */
  double finishing_seconds; /* then the analysis, the report and the rest of results.csv */
  double busy_share;        /* of the solving; see DeviceTime */
} Rehearsal;

/* Aims at `seconds` of solving on one device, in a temporary folder. It tells the client nothing
 * about the results, and about the study only warnings unless it `shows_notes`. */
bool run_rehearsal(const Options *options, Script script, double seconds, bool shows_notes,
                   Rehearsal *rehearsal, Error *error);
