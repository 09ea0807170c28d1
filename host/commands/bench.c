/* pbsweep bench: the standard workloads on each strategy and precision, and then whole runs,
 * in a form fit to post. */
#include "base/json_numbers.h"
#include "base/option_names.h"
#include "commands/bench_studies.h"
#include "commands/workload.h"
#include "engine/peak.h"
#include "engine/tuning.h"

#include <string.h>

static const Workload WORKLOADS[] = {{"aggregation", 32, false},
                                     {"aggregation", 128, false},
                                     {"aggregation and breakage", 320, true},
                                     {"aggregation", 1024, false}};

typedef struct {
  const CommandLine *line;
  const DeviceInfo *device;
  double peaks[PRECISION_F32 + 1];
  WorkloadTiming *rows;
  size_t count;
} DeviceBenchmark;

static void print_heading(const DeviceBenchmark *bench) {
  answer("\n");
  for (Precision precision = PRECISION_F64; precision <= PRECISION_F32; precision++)
    if (bench_covers(bench->line, bench->device, precision))
      answer("- Measured peak in %s: %.1f GFLOP/s\n", precision_name(precision),
             bench->peaks[precision] / 1e9);
  answer(
      "%s\n",
      "\n| Workload | Classes | Precision | Strategy | Instances/s | GFLOP/s | Of peak | Error |\n"
      "|---|--:|---|---|--:|--:|--:|--:|");
}

static void print_row(const DeviceBenchmark *bench, const WorkloadTiming *row) {
  answer("| %s | %zu | %s | %s%s | ", row->workload.name, row->workload.classes,
         precision_name(row->options.precision), strategy_name(row->options.strategy),
         row->is_default ? " (auto)" : "");
  if (*row->failure)
    answer("failed: %s | | | %.1e |\n", row->failure, row->error);
  else
    answer("%.*f | %.2f | %.1f%% | %.1e |\n", row->instances_per_second < 100,
           row->instances_per_second, row->flops / 1e9,
           100 * row->flops / bench->peaks[row->options.precision], row->error);
}

static json_t *bench_to_json(const DeviceBenchmark *bench) {
  json_t *rows = json_array(), *peaks = json_object();
  for (const WorkloadTiming *row = bench->rows; row < bench->rows + bench->count; row++) {
    const char *precision = precision_name(row->options.precision);
    double peak = bench->peaks[row->options.precision];
    json_object_set_new(peaks, precision, number_to_json(peak / 1e9));
    json_array_append_new(
        rows,
        json_pack("{ss sI ss ss sb sf sf sf so ss?}", "workload", row->workload.name, "classes",
                  (json_int_t)row->workload.classes, "precision", precision, "strategy",
                  strategy_name(row->options.strategy), "auto", row->is_default,
                  "instances_per_second", row->instances_per_second, "gflops", row->flops / 1e9,
                  "share_of_peak", row->flops / peak, "error", number_to_json(row->error),
                  "failure", *row->failure ? row->failure : NULL));
  }
  const DeviceInfo *device = bench->device;
  return json_pack("{ss ss ss ss si so so}", "version", PBSWEEP_VERSION, "device", device->name,
                   "platform", device->platform, "driver", device->driver, "compute_units",
                   (int)device->compute_units, "peak_gflops", peaks, "results", rows);
}

static bool save_tuning(const DeviceBenchmark *bench, Notes *notes, Error *error) {
  Timing *timings = allocate(bench->count, sizeof *timings);
  size_t count = 0;
  for (const WorkloadTiming *row = bench->rows; row < bench->rows + bench->count; row++)
    if (!*row->failure)
      timings[count++] = (Timing){row->options.precision, row->options.strategy,
                                  row->workload.classes, row->instances_per_second};
  char *path = NULL;
  bool ok = tuning_save(bench->device, timings, count, &path, error);
  if (ok)
    notes_add(notes, NOTE_INFO, "%s now follows these timings, kept in %s",
              option_value("strategy", "auto").text, path);
  release(path);
  release(timings);
  return ok;
}

/* A large instance in one work-item takes long to compile, and cannot be the fastest. */
static bool covers_strategy(const CommandLine *line, Workload workload, Strategy strategy) {
  Strategy asked = line->options->placement.engine.strategy;
  return asked ? asked == strategy : strategy != STRATEGY_ITEMS || workload.classes <= 128;
}

static bool time_workloads(DeviceBenchmark *bench, Error *error) {
  const CommandLine *line = bench->line;
  for (Precision precision = PRECISION_F64; precision <= PRECISION_F32; precision++)
    if (bench_covers(line, bench->device, precision) &&
        !peak_flops(bench->device, precision, &bench->peaks[precision], error))
      return false;
  if (!line->json) print_heading(bench);
  for (size_t i = 0; i < COUNT_OF(WORKLOADS); i++)
    for (Precision precision = PRECISION_F64; precision <= PRECISION_F32; precision++)
      for (Strategy strategy = STRATEGY_LANES; strategy <= STRATEGY_BLAS; strategy++) {
        if (!bench_covers(line, bench->device, precision) ||
            !covers_strategy(line, WORKLOADS[i], strategy))
          continue;
        WorkloadTiming row =
            workload_measure(WORKLOADS[i], bench->device, (EngineOptions){precision, strategy});
        if (!may_go_on(error)) return false;
        APPEND(bench->rows, bench->count, row);
        if (!line->json) print_row(bench, &row);
      }
  return true;
}

static bool covers_part(const CommandLine *line, const char *part) {
  return !line->operands[0] && (!line->only || strcmp(line->only, part) == 0);
}

/* The tuning is kept first, so that the studies follow it. */
static bool measure_device(const CommandLine *line, const DeviceInfo *device, json_t *all,
                           size_t *failures, Notes *notes, Error *error) {
  if (line->options->placement.engine.precision == PRECISION_F64 && !device->has_f64)
    return fail_input(error, "%s has no f64", device->name);
  if (!line->json)
    answer("%spbsweep %s on %s (%s, driver %s; %u compute units)\n",
           json_array_size(all) ? "\n" : "", PBSWEEP_VERSION, device->name, device->platform,
           device->driver, device->compute_units);
  DeviceBenchmark workloads = {.line = line, .device = device};
  bool ok =
      !covers_part(line, "workloads") ||
      (time_workloads(&workloads, error) && (!line->tune || save_tuning(&workloads, notes, error)));
  for (size_t i = 0; i < workloads.count; i++) *failures += *workloads.rows[i].failure != '\0';
  json_t *json = bench_to_json(&workloads), *models = json_array(), *studies = json_array();
  release(workloads.rows);
  json_object_set_new(json, "models", models);
  json_object_set_new(json, "studies", studies);
  json_array_append_new(all, json);

  StudyBenchmark runs = {.line = line, .device = device};
  ok = ok && (!covers_part(line, "models") || bench_models(&runs, models, error)) &&
       (!covers_part(line, "sobol") || bench_sobol(&runs, studies, error)) &&
       (!line->operands[0] || bench_own_study(&runs, studies, notes, error));
  *failures += runs.failures;
  return ok;
}

/* The first that was given of the options that only a study can take; or NULL. */
static const char *option_of_a_study(const Options *options) {
  const struct {
    const char *name;
    bool is_given;
  } all[] = {{"set", options->setting_count > 0},
             {"initial", options->initial != NULL},
             {"accuracy", options->accuracy.target > 0 || options->accuracy.is_skipped},
             {"unit", options->reading.unit != NULL},
             {"edge", options->reading.edge != NULL},
             {"basis", options->reading.basis != NULL},
             {"sample", options->reading.sample != NULL}};
  for (size_t i = 0; i < COUNT_OF(all); i++)
    if (all[i].is_given) return all[i].name;
  return NULL;
}

static bool check_line(const CommandLine *line, Error *error) {
  const char *needs_study = option_of_a_study(line->options);
  if (line->operands[0])
    return !(line->tune || line->only) ||
           fail_input(error, "%s is for the standard benchmark, and cannot go with a study",
                      option_name(line->tune ? "tune" : "only").text);
  if (needs_study)
    return fail_input(error, "%s needs a study to apply to", option_name(needs_study).text);
  if (!covers_part(line, "workloads") && !covers_part(line, "models") &&
      !covers_part(line, "sobol"))
    return fail_input(error, "%s must be one of workloads|models|sobol, not '%s'",
                      option_name("only").text, line->only);
  if (line->tune && !covers_part(line, "workloads"))
    return fail_input(error, "%s keeps the timings of the workloads, which %s leaves out",
                      option_name("tune").text, option_value("only", line->only).text);
  return !(line->tune && line->options->placement.engine.strategy) ||
         fail_input(error, "%s compares the strategies, so it cannot take %s",
                    option_name("tune").text, option_name("strategy").text);
}

static int answer_with_json(const char *bytes, size_t count, void *unused) {
  (void)unused;
  answer("%.*s", (int)count, bytes);
  return 0;
}

bool command_bench(const CommandLine *line, Notes *notes, Error *error) {
  DeviceList devices = {0};
  json_t *all = json_array();
  size_t failures = 0;
  bool ok = check_line(line, error) && devices_list(&devices, error) &&
            devices_choose(&devices, line->options->placement.device, error);
  if (ok && covers_part(line, "workloads"))
    notes_add(notes, NOTE_INFO,
              "this takes a few minutes, and longer while kernels are first compiled");
  for (size_t i = 0; ok && i < devices.count; i++)
    ok = measure_device(line, &devices.items[i], all, &failures, notes, error);
  if (ok && line->json) {
    json_dump_callback(all, answer_with_json, NULL, JSON_INDENT(2) | JSON_REAL_PRECISION(5));
    answer("\n");
  }
  json_decref(all);
  release(devices.items);
  if (ok && failures) ok = fail_run(error, "%zu of the measurements failed", failures);
  return ok;
}
