/* A run in progress, for the files that carry it out. */
#pragma once
#include "methods/method.h"
#include "run/pilot.h"
#include "run/run.h"
#include "store/table.h"

typedef struct Run Run;

/* What the leading rank does once the study is read; zeroed, it solves and concludes as usual. */
typedef struct {
  bool (*lead)(Run *run, void *data, Error *error);
  void *data;
  bool hides_notes;
} RunLeader;

/* It owns all that must be closed however the run ends. */
struct Run {
  RunLeader leader;
  const Options *options;
  const Ranks *ranks;
  Outcome *outcome;
  Notes notes;
  StudyRequest request;
  char *folder;
  Destination destination;
  Study *study;       /* as written */
  Study *resolved;    /* the same at the resolution chosen for its accuracy, or NULL */
  json_t *accuracy;   /* see Provenance */
  InstanceList risky; /* instances that have been checked after solving */
  const Method *method;
  Evaluator *evaluator;
  Manifest *plan;    /* of the study before anything is solved */
  size_t fall_backs; /* to another strategy, after solving had begun */
  bool has_followers;
  bool is_in_step; /* with the other ranks, which a jump out of an exchange is not */
  Journal *journal;
  SearchResult search;
  Notes search_notes; /* held back, as the search may be repeated */
  Results *results;
  StudySums *sums; /* of the instances that are dispatched */
  Table *table;
};

bool run_with_leader(const Options *options, Script script, const char *folder, RunLeader leader,
                     Outcome *outcome, Error *error);

/* Steps that such a leader may take. */
bool run_search_once(Run *run, Error *error);
bool run_begin_results(Run *run, Error *error);
bool run_dispatch(Run *run, Error *error);

static inline bool has_target(const Run *run) { return run->study->accuracy.target > 0; }
static inline json_t *choice_of(const Run *run) { return json_object_get(run->accuracy, "choice"); }
static inline Study *study_solved(const Run *run) {
  return run->resolved ? run->resolved : run->study;
}
