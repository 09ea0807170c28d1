/* pbsweep bench: the standard workloads on each strategy and precision, in a form fit to post. */
#include "base/json_numbers.h"
#include "base/option_names.h"
#include "commands/commands.h"
#include "commands/workload.h"
#include "engine/peak.h"
#include "engine/tuning.h"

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

static bool covers_precision(const DeviceBenchmark *bench, Precision precision) {
  Precision asked = bench->line->options->placement.engine.precision;
  return asked ? asked == precision : precision == PRECISION_F32 || bench->device->has_f64;
}

static void print_heading(const DeviceBenchmark *bench) {
  const DeviceInfo *device = bench->device;
  answer("pbsweep %s on %s (%s, driver %s; %u compute units)\n\n", PBSWEEP_VERSION, device->name,
         device->platform, device->driver, device->compute_units);
  for (Precision precision = PRECISION_F64; precision <= PRECISION_F32; precision++)
    if (covers_precision(bench, precision))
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

static bool measure_device(DeviceBenchmark *bench, Error *error) {
  const CommandLine *line = bench->line;
  for (Precision precision = PRECISION_F64; precision <= PRECISION_F32; precision++)
    if (covers_precision(bench, precision) &&
        !peak_flops(bench->device, precision, &bench->peaks[precision], error))
      return false;
  if (!line->json) print_heading(bench);
  for (size_t i = 0; i < COUNT_OF(WORKLOADS); i++)
    for (Precision precision = PRECISION_F64; precision <= PRECISION_F32; precision++)
      for (Strategy strategy = STRATEGY_LANES; strategy <= STRATEGY_BLAS; strategy++) {
        if (!covers_precision(bench, precision)) continue;
        if (line->options->placement.engine.strategy &&
            line->options->placement.engine.strategy != strategy)
          continue;
        WorkloadTiming row =
            workload_measure(WORKLOADS[i], bench->device, (EngineOptions){precision, strategy});
        APPEND(bench->rows, bench->count, row);
        if (!line->json) print_row(bench, &row);
      }
  return true;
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
  bool ok = !(line->tune && line->options->placement.engine.strategy) ||
            fail_input(error, "%s compares the strategies, so it cannot take %s",
                       option_name("tune").text, option_name("strategy").text);
  ok = ok && devices_list(&devices, error) &&
       devices_choose(&devices, line->options->placement.device, error);
  for (size_t i = 0; ok && i < devices.count; i++) {
    DeviceBenchmark bench = {.line = line, .device = &devices.items[i]};
    if (line->options->placement.engine.precision == PRECISION_F64 && !bench.device->has_f64)
      ok = fail_input(error, "%s has no f64", bench.device->name);
    if (ok)
      notes_add(notes, NOTE_INFO,
                "this takes about two minutes, and longer while kernels are first compiled");
    if (i && !line->json) answer("\n");
    ok = ok && measure_device(&bench, error) && (!line->tune || save_tuning(&bench, notes, error));
    if (ok) json_array_append_new(all, bench_to_json(&bench));
    for (size_t k = 0; k < bench.count; k++) failures += *bench.rows[k].failure != '\0';
    release(bench.rows);
  }
  if (ok && line->json) {
    json_dump_callback(all, answer_with_json, NULL, JSON_INDENT(2) | JSON_REAL_PRECISION(5));
    answer("\n");
  }
  json_decref(all);
  release(devices.items);
  if (ok && failures) ok = fail_run(error, "%zu of the measurements failed", failures);
  return ok;
}
