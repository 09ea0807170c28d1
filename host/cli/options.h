/* The command line, parsed. */
#pragma once
#include "base/text.h"
#include "engine/engine.h"
#include "script/study.h"

/* The groups of flags that a command may take. */
typedef enum {
  TAKES_SET = 1,      /* --set */
  TAKES_INITIAL = 2,  /* --initial */
  TAKES_READING = 4,  /* --unit, --edge, --basis, --sample */
  TAKES_DEVICE = 8,   /* --device, --precision, --strategy */
  TAKES_RESULTS = 16, /* --output, --resume, --force, --shard */
  TAKES_CHECK = 32,   /* --refine, --source */
  TAKES_BENCH = 64,   /* --tune, --json */
  TAKES_ALWAYS = 128, /* --quiet, --limit, --help */
} FlagGroup;

typedef struct {
  const char **operands; /* the words after the command that are not flags */
  size_t operand_count;
  Setting *settings;
  size_t setting_count;
  const char *initial;
  ReadingFlags reading;
  const char *device; /* NULL: the best one */
  EngineOptions engine;
  const char *output; /* NULL: the default */
  bool resume, force;
  uint64_t shard, shard_count; /* the count is 0 without --shard */
  bool refine, source, tune, json, quiet, help;
  Arena arena;
} Options;

/* Parses the words after the command's name, and applies --limit. `groups` is a set of FlagGroup.
 * Call options_free whether or not it fails. */
bool options_parse(Options *options, const char *command, unsigned groups, char *const *words,
                   size_t count, Error *error);
void options_free(Options *options);

/* The lines of --help for these groups. */
void options_describe(unsigned groups, Text *help);

/* The first operand is the study, the others its arguments. */
StudyRequest options_study_request(const Options *options);
