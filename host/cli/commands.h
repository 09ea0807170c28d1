/* The commands, which the table in main.c lists. Each returns the exit status. With 1 or 2 it has
 * filled `error`, and main prints it. Notes appear on stderr as they are added (with --quiet, only
 * the warnings). */
#pragma once
#include "cli/options.h"

enum { EXIT_SOME_FAILED = 3 };

int command_run(const Options *options, Notes *notes, Error *error);
int command_report(const Options *options, Notes *notes, Error *error);
int command_check(const Options *options, Notes *notes, Error *error);
int command_new(const Options *options, Notes *notes, Error *error);
int command_models(const Options *options, Notes *notes, Error *error);
int command_devices(const Options *options, Notes *notes, Error *error);
int command_bench(const Options *options, Notes *notes, Error *error);
int command_events(const Options *options, Notes *notes, Error *error);
int command_psd(const Options *options, Notes *notes, Error *error);
