#include "cli/dispatch.h"

#include "base/clock.h"
#include "cli/interrupt.h"
#include "cli/progress.h"
#include "cli/ranks.h"
#include "cli/workers.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* These messages are about this attempt and not about the results, so they are not Notes, which
 * run.json and the report keep. */

static void warn_of_space(const Results *results, Standing standing, bool with_table) {
  const Problem *problem = &results->manifest->problem;
  const double bytes_per_cell = 20;
  double needed =
      manifest_instance_bytes(results->manifest) * (double)(standing.total - standing.reused);
  if (with_table)
    needed += (double)standing.total * (double)problem->time_count * bytes_per_cell *
              (double)(problem->varied_count + problem->output_count + 1);
  struct statvfs disk;
  if (statvfs(results->folder, &disk) != 0 || disk.f_blocks == 0) return;
  double available = (double)disk.f_bavail * (double)disk.f_frsize;
  if (needed > available)
    fprintf(stderr, "warning: the results need about %.3g GB, and %s has %.3g GB free%s\n",
            needed / 1e9, results->folder, available / 1e9,
            with_table ? "; csv = false would save much of it" : "");
}

static void announce(Standing standing, bool quiet) {
  if (standing.damaged)
    fprintf(stderr, "warning: %" PRIu64 " stored instances are damaged, and are solved again\n",
            standing.damaged);
  if (standing.reused && !quiet)
    fprintf(stderr, "note: %" PRIu64 " of %" PRIu64 " instances are stored already\n",
            standing.reused, standing.total);
}

/* Waits for the workers, and returns a line on each device's share; free it. */
static char *join_workers(Workers *workers, const Solvers *solvers) {
  uint64_t *shares = allocate(solvers->devices.count, sizeof *shares);
  workers_join(workers, shares);
  RankPlace place = ranks_place();
  Text lines = {0};
  for (size_t i = 0; i < solvers->devices.count; i++) {
    const DeviceInfo *device = &solvers->devices.items[i];
    const EnginePlan *plan = engine_plan(solvers->engines[i]);
    text_printf(&lines, "  %" PRIu64 " on %s (", shares[i], device->name);
    if (place.count > 1) text_printf(&lines, "rank %zu, ", place.rank);
    if (place.count > 1 || solvers->devices.count > 1)
      text_printf(&lines, "device %zu, ", device->number);
    text_printf(&lines, "%s, %s)\n", strategy_name(plan->strategy),
                precision_name(plan->precision));
  }
  release(shares);
  return lines.data;
}

static void supervise(Schedule *schedule, Workers *workers, Table *table, bool quiet) {
  const double serving_pause = 0.002, showing_pause = 0.03;
  TaskSource source = schedule_source(schedule);
  ProgressBar progress = progress_start(quiet);
  for (bool serving = true, working = true; serving || working;) {
    serving = ranks_serve(source);
    if (working)
      working = !workers_wait(workers, serving ? serving_pause : showing_pause);
    else if (serving)
      usleep((useconds_t)(serving_pause * 1e6));
    Standing standing = schedule_standing(schedule);
    Error error = {ERROR_RUN, "interrupted"};
    if (interrupt_requested() || (table && !table_advance(table, standing.stored_end, &error)))
      source.fail(schedule, &error);
    progress_show(&progress, standing.reused + standing.solved, standing.total,
                  standing.seconds_left);
  }
  progress_end(&progress);
}

bool dispatch_lead(const Results *results, const Solvers *solvers, size_t devices, Table *table,
                   bool quiet, Error *error) {
  Schedule *schedule = schedule_create(results, devices);
  announce(schedule_standing(schedule), quiet);
  warn_of_space(results, schedule_standing(schedule), table != NULL);

  double start = wall_seconds();
  Workers *workers = workers_start(solvers, results->layout, schedule_source(schedule));
  supervise(schedule, workers, table, quiet);
  char *shares = join_workers(workers, solvers);

  Standing standing = schedule_standing(schedule);
  bool ok = schedule_succeeded(schedule, error);
  if (ok && !quiet && standing.solved)
    fprintf(stderr, "Solved %" PRIu64 " instance%s in %s\n%s%s", standing.solved,
            standing.solved == 1 ? "" : "s", duration(wall_seconds() - start).text, shares,
            ranks_last_words());
  if (!ok)
    error_set(error, ERROR_RUN, "%s\n%" PRIu64 " of %" PRIu64 " instances are stored",
              interrupt_requested() ? "interrupted" : error->message,
              standing.reused + standing.solved, standing.total);
  release(shares);
  schedule_free(schedule);
  return ok;
}

void dispatch_follow(const Layout *layout, const Solvers *solvers) {
  char *shares = join_workers(workers_start(solvers, layout, ranks_source()), solvers);
  ranks_leave(shares);
  release(shares);
}
