/* A study file, run once and read into plain structs. No Lua state outlives study_load. */
#pragma once
#include "base/hash.h"
#include "base/memory.h"
#include "base/notes.h"
#include "problem/problem.h"
#include "sampling/design.h"

/* NAME=VALUE from the command line. */
typedef struct {
  const char *name;
  double value;
} Setting;

/* How to read a measured distribution; NULL where the user did not say. */
typedef struct {
  const char *unit, *edge, *basis, *sample;
} ReadingFlags;

typedef struct {
  const char *path;
  const char *text;             /* if not NULL, stands for the file */
  const char *const *arguments; /* the script's `arg` */
  size_t argument_count;
  const Setting *settings; /* --set */
  size_t setting_count;
  const char *initial; /* --initial, or NULL */
  ReadingFlags reading;
} StudyRequest;

typedef struct {
  const char *path; /* as it was opened */
  Hash hash;
} InputFile;

/* The measurements and options of pb.fit (script/fit_plan.h). */
typedef struct FitPlan FitPlan;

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
  bool controlled; /* whether the model has controllers, or other updates */
  Meaning *meanings;
  size_t meaning_count;
  Problem problem;
  Design design;
  bool csv;           /* whether to write results.csv */
  const FitPlan *fit; /* NULL unless the design is a fit */
  Arena arena;
} Study;

/* Finds every input error that needs no device. */
Study *study_load(const StudyRequest *request, Notes *notes, Error *error);
void study_free(Study *study);
