/* The commands that answer with text, which they give the client as MESSAGE_OUTPUT. */
#pragma once
#include "base/context.h"
#include "run/options.h"

typedef struct {
  const Options *options;
  const char *const *operands; /* the words that are not flags, and then NULL */
  bool refine, source, tune, json;
  const char *only; /* one part of the benchmark, or NULL */
} CommandLine;

typedef bool Command(const CommandLine *line, Notes *notes, Error *error);

Command command_check, command_new, command_models, command_devices, command_bench, command_events,
    command_psd;

#define answer(...) tell(MESSAGE_OUTPUT, __VA_ARGS__)
