/* The part of `pbsweep bench` that times whole runs: of the bundled models, or of the user's study.
 */
#pragma once
#include "commands/commands.h"

typedef struct {
  const CommandLine *line;
  const DeviceInfo *device;
  size_t failures;
} StudyBenchmark;

/* Each prints its table, unless JSON was asked for, and appends the rows to that array. A bundled
 * study that cannot be solved is a row and a failure, and the rest go on. */
bool bench_models(StudyBenchmark *bench, json_t *rows, Error *error);
bool bench_sobol(StudyBenchmark *bench, json_t *rows, Error *error);
bool bench_own_study(StudyBenchmark *bench, json_t *rows, Notes *notes, Error *error);

/* Whether the benchmark's tables have rows in that precision. */
bool bench_covers(const CommandLine *line, const DeviceInfo *device, Precision precision);
