/* The command line, parsed. Most flags are options of the library, and are passed on to it. */
#pragma once
#include "api/program.h"

/* The groups of flags that a command may take. */
typedef enum {
  TAKES_SET = 1,           /* --set */
  TAKES_STUDY_OPTIONS = 2, /* --initial, --accuracy */
  TAKES_READING = 4,       /* --unit, --edge, --basis, --sample */
  TAKES_DEVICE = 8,        /* --device, --precision, --strategy */
  TAKES_RESULTS = 16,      /* --output, --resume, --force, --shard */
  TAKES_CHECK = 32,        /* --refine, --source */
  TAKES_BENCH = 64,        /* --tune, --only, --json */
  TAKES_ALWAYS = 128,      /* --quiet, --limit, --help */
} FlagGroup;

typedef struct {
  CommandLine line;
  size_t operand_count;
  const char *output; /* NULL: the default */
  bool quiet, help;
  Arena arena;
} Arguments;

/* Parses the words after the command's name. `groups` is a set of FlagGroup. Free the arena whether
 * or not it fails. */
bool flags_parse(Arguments *arguments, pb_context *context, const char *command, unsigned groups,
                 char *const *words, Error *error);

/* The lines of --help for these groups. */
void flags_describe(unsigned groups, Text *help);
