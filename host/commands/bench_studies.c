#include "commands/bench_studies.h"

#include "base/embedded.h"
#include "base/files.h"
#include "base/units.h"
#include "run/rehearsal.h"
#include "store/json.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static const double MODEL_SECONDS = 1, SOBOL_SECONDS = 2, OWN_SECONDS = 4, TELLING_SECONDS = 0.5;
/* Filling and draining the pipeline leaves any device idle for a little of a short run. */
static const double BUSY_ENOUGH = 0.8;

bool bench_covers(const CommandLine *line, const DeviceInfo *device, Precision precision) {
  Precision asked = line->options->placement.engine.precision;
  return asked ? asked == precision : precision == PRECISION_F32 || device->has_f64;
}

static bool is_host_the_limit(const Rehearsal *run) {
  return run->busy_share < BUSY_ENOUGH || run->finishing_seconds > run->solving_seconds;
}

static const char *limit_of(const Rehearsal *run) {
  return is_host_the_limit(run) ? "host" : "device";
}

static double rate_of(const Rehearsal *run) {
  return (double)run->instances / run->solving_seconds;
}

static void print_heading(const StudyBenchmark *bench, const char *first_column) {
  if (bench->line->json) return;
  answer(
      "\n| %s | Equations | Precision | Strategy | Instances | Instances/s | Solving | Finishing "
      "| Device busy | Limit |\n|---|--:|---|---|--:|--:|--:|--:|--:|---|\n",
      first_column);
}

static void add_row(const StudyBenchmark *bench, const char *name, const Rehearsal *run,
                    json_t *rows) {
  const char *precision = precision_name(run->engine.precision);
  const char *strategy = strategy_name(run->engine.strategy);
  if (!bench->line->json)
    answer("| %s | %zu | %s | %s | %" PRIu64 " | %.*f | %.2f s | %.2f s | %.0f%% | %s |\n", name,
           run->equations, precision, strategy, run->instances, rate_of(run) < 100, rate_of(run),
           run->solving_seconds, run->finishing_seconds, 100 * run->busy_share, limit_of(run));
  json_array_append_new(
      rows, json_pack("{so sI ss ss sI sI sb sf sf sf sf ss sn}", "study", json_from_text(name),
                      "equations", (json_int_t)run->equations, "precision", precision, "strategy",
                      strategy, "instances", (json_int_t)run->instances, "failed_instances",
                      (json_int_t)run->failed_instances, "cut_short", run->is_cut_short,
                      "instances_per_second", rate_of(run), "solving_seconds", run->solving_seconds,
                      "finishing_seconds", run->finishing_seconds, "device_busy", run->busy_share,
                      "limit", limit_of(run), "failure"));
}

static void add_failure(StudyBenchmark *bench, const char *name, Precision precision,
                        const Error *cause, json_t *rows) {
  char *line = format_string("%.*s", (int)strcspn(cause->message, "\n|"), cause->message);
  if (!bench->line->json)
    answer("| %s | | %s | | | failed: %s | | | | |\n", name, precision_name(precision), line);
  json_array_append_new(rows,
                        json_pack("{ss ss so}", "study", name, "precision",
                                  precision_name(precision), "failure", json_from_text(line)));
  release(line);
  bench->failures++;
}

static bool rehearse_on_device(const StudyBenchmark *bench, Script script, Precision precision,
                               double seconds, Rehearsal *run, Error *error) {
  char number[24];
  snprintf(number, sizeof number, "%zu", bench->device->number);
  Options options = *bench->line->options;
  options.placement.device = number;
  options.placement.engine.precision = precision;
  return run_rehearsal(&options, script, seconds, script.source == NULL, run, error);
}

/* The only input that can be wrong is a strategy that the model has no use for. */
static bool time_bundled(StudyBenchmark *bench, const char *name, const char *const *arguments,
                         double seconds, json_t *rows, Error *error) {
  Script script = {"bench.lua", embedded_find("host/commands/assets/bench_studies.lua")->data,
                   arguments};
  for (Precision precision = PRECISION_F64; precision <= PRECISION_F32; precision++) {
    if (!bench_covers(bench->line, bench->device, precision)) continue;
    Rehearsal run;
    Error cause = {0};
    bool ok = rehearse_on_device(bench, script, precision, seconds, &run, &cause);
    if (!may_go_on(error)) return false;
    if (ok && run.failed_instances)
      ok = fail_run(&cause, "%" PRIu64 " of %" PRIu64 " instances were not solved",
                    run.failed_instances, run.instances);
    if (ok)
      add_row(bench, name, &run, rows);
    else if (cause.kind == ERROR_INPUT && bench->line->options->placement.engine.strategy)
      tell(MESSAGE_NOTE, "%s is left out: %s", name, cause.message);
    else
      add_failure(bench, name, precision, &cause, rows);
  }
  return true;
}

bool bench_models(StudyBenchmark *bench, json_t *rows, Error *error) {
  print_heading(bench, "Model");
  bool ok = true;
  for (const EmbeddedFile *file = embedded_files; ok && file->path; file++) {
    char name[64], after = 0;
    if (sscanf(file->path, "scripts/pbsweep/models/%63[^./]%c", name, &after) == 2 && after == '.')
      ok = time_bundled(bench, name, (const char *const[]){"model", name, NULL}, MODEL_SECONDS,
                        rows, error);
  }
  return ok;
}

bool bench_sobol(StudyBenchmark *bench, json_t *rows, Error *error) {
  static const struct {
    const char *name, *kept;
  } studies[] = {{"hot melt", "csv"},
                 {"hot melt, csv = false", "store"},
                 {"hot melt, store = false", "nothing"}};
  print_heading(bench, "Sobol study");
  bool ok = true;
  for (size_t i = 0; ok && i < COUNT_OF(studies); i++)
    ok = time_bundled(bench, studies[i].name, (const char *const[]){"sobol", studies[i].kept, NULL},
                      SOBOL_SECONDS, rows, error);
  return ok;
}

static void explain(const Rehearsal *run) {
  double scale = run->whole_instances / (double)run->instances;
  answer("\n");
  if (!is_host_the_limit(run))
    answer("The device was the limit.\n");
  else if (run->busy_share < BUSY_ENOUGH)
    answer("The host was the limit: the device was idle for %.0f%% of the solving.\n",
           100 * (1 - run->busy_share));
  else
    answer("The host was the limit: finishing took longer than solving.\n");
  if (!run->whole_instances)
    answer("%s\n", run->is_cut_short ? "The search was stopped before its end."
                                     : "The search ran to its end.");
  else if (run->is_cut_short)
    answer("Estimated for all %.0f instances: %s to solve, and up to %s to finish.\n",
           run->whole_instances, duration(scale * run->solving_seconds).text,
           duration(scale * run->finishing_seconds).text);
  else
    answer("That was the whole study%s.\n", run->solving_seconds < TELLING_SECONDS
                                                ? ", and too short to say much about a longer one"
                                                : "");
}

bool bench_own_study(StudyBenchmark *bench, json_t *rows, Notes *notes, Error *error) {
  const CommandLine *line = bench->line;
  Script script = {line->operands[0], NULL, line->operands + 1};
  Rehearsal run;
  if (!rehearse_on_device(bench, script, line->options->placement.engine.precision, OWN_SECONDS,
                          &run, error))
    return false;
  if (run.failed_instances)
    notes_add(notes, NOTE_WARNING,
              "%" PRIu64 " of the %" PRIu64 " instances failed, and are counted as solved",
              run.failed_instances, run.instances);
  print_heading(bench, "Study");
  add_row(bench, path_last_name(script.path), &run, rows);
  if (!line->json) explain(&run);
  return true;
}
