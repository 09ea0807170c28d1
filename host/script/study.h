/* A study file, run once and read into plain structs. */
#pragma once
#include "base/hash.h"
#include "base/memory.h"
#include "base/notes.h"
#include "problem/problem.h"
#include "sampling/design.h"

/* One entry of the option `set`. */
typedef struct {
  const char *name;
  double value;
} Setting;

/* How to read a measured distribution; NULL where the user did not say. */
typedef struct {
  const char *unit, *edge, *basis, *sample;
} ReadingFlags;

/* What `accuracy` asks for. Zeroed, it asks only to have the error measured. */
typedef struct {
  double target; /* the relative error to meet, or 0 */
  bool is_skipped;
} AccuracyGoal;

typedef struct {
  const char *path;
  const char *text;             /* if not NULL, stands for the file */
  const char *const *arguments; /* the script's `arg` */
  size_t argument_count;
  const Setting *settings;
  size_t setting_count;
  const char *initial; /* the path of a measured distribution, or NULL */
  ReadingFlags reading;
  AccuracyGoal accuracy; /* unless it is zeroed, in place of the study's */
  bool keeps_script;     /* for study_record; otherwise no Lua state outlives study_read */
} StudyRequest;

typedef struct {
  const char *path; /* as it was opened */
  Hash hash;
} InputFile;

typedef struct Sandbox Sandbox;

/* What the model says about one of its parameters or outputs. */
typedef struct {
  const char *name, *about;
} Meaning;

typedef struct {
  const char *text;        /* of the study file */
  const InputFile *inputs; /* every other file that was read, in order of first use */
  size_t input_count;
  const char *model_name, *model_about;
  const char *time_unit, *volume_unit;
  bool controlled;         /* whether the model has controllers, or other updates */
  bool has_timed_look_ups; /* whether a law reads a table at a key that changes in a run */
  Meaning *meanings;
  size_t meaning_count;
  Problem problem;
  /* One for each initial distribution that the analysis asks for. The first is `problem`, and the
   * others differ from it only in their processes. */
  Problem *problems;
  size_t problem_count;
  Design design;
  const DesignTypes *design_types; /* among which the design's was found */
  const void *plan;                /* what the method needs beyond its design, or NULL */
  bool csv;                        /* whether to write results.csv */
  bool stores_nothing;             /* store = false */
  AccuracyGoal accuracy;
  double most_rtol, most_atol; /* those that the study itself gives, or 1 */
  Sandbox *sandbox;
  Arena arena;
} Study;

struct lua_State;

/* What the reader of a study is told about the analyses. */
typedef struct {
  const DesignTypes *design_types;
  /* Called last, with the constructor's plan or nil on top of the stack. May raise. */
  const void *(*read_plan)(struct lua_State *L, Study *study);
} KnownAnalyses;

/* Finds every input error that needs no device. Clients call study_load (methods/registry.h). */
Study *study_read(const StudyRequest *request, KnownAnalyses analyses, Notes *notes, Error *error);
void study_free(Study *study);

/* Rows of values of the varied parameters, on which each recorded law is compared with Lua: the
 * ends of the ranges, every listed value and some of the instances. A few hundred rows suffice. */
typedef struct {
  const double *values; /* [row][varied parameter] */
  size_t count;
} Probes;

/* Records the model of a study that keeps its script, for a copy of study->problem with other
 * varied parameters and ranges. Sets the copy's process, shape and fingerprint; the caller frees
 * the process, which is NULL after a failure. The study stays usable either way. Any thread of the
 * study's context may call this, one at a time. */
bool study_record(Study *study, Problem *problem, Probes probes, Error *error);
