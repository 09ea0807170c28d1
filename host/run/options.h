/* What a client may choose, under the names of the command's flags. */
#pragma once
#include "evaluate/placement.h"
#include "script/study.h"

/* Zeroed, but for placement.ranks, it holds the defaults. It owns its strings. */
typedef struct {
  Setting *settings;
  size_t setting_count;
  const char *initial;
  ReadingFlags reading;
  AccuracyGoal accuracy;
  Placement placement;
  bool resume, force;
  uint64_t shard, shard_count; /* the count is 0 unless one shard is to be solved */
} Options;

/* A NULL value restores the default. `limit` changes the current context. */
bool options_set(Options *options, const char *name, const char *value, Error *error);
void options_free(Options *options);

/* Where a study comes from. */
typedef struct {
  const char *path, *source;    /* the source may be NULL */
  const char *const *arguments; /* ends with NULL; may itself be NULL */
} Script;

StudyRequest options_study_request(const Options *options, Script script);
