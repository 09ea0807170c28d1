#include "evaluate/dispatch.h"

#include "base/clock.h"
#include "base/context.h"
#include "base/os.h"
#include "evaluate/recall.h"
#include "evaluate/remote_schedule.h"
#include "evaluate/workers.h"
#include "store/json.h"
#include "store/owned.h"

#include <inttypes.h>
#include <math.h>

static const char SOLVING[] = "solving";

/* These messages are about this attempt and not about the results, so they are not Notes, which
 * run.json and the report keep. */

static void warn_of_space(const Results *results, ScheduleCounts counts, bool with_table) {
  const Problem *problem = &results->manifest->problem;
  const double bytes_per_cell = 20;
  double needed =
      manifest_instance_bytes(results->manifest) * (double)(counts.total - counts.reused);
  if (with_table)
    needed += (double)counts.total * (double)problem->time_count * bytes_per_cell *
              (double)(problem->varied_count + problem->output_count + 1);
  OsDisk disk;
  if (os_disk(results->folder, &disk) && needed > disk.free_bytes)
    tell(MESSAGE_WARNING, "the results need about %.3g GB, and %s has %.3g GB free%s", needed / 1e9,
         results->folder, disk.free_bytes / 1e9,
         with_table ? "; csv = false would save much of it" : "");
}

/* Saving makes a copy, and the threads have sums of their own. */
static void warn_of_large_sums(const Gathering *gathering) {
  double needed = 3 * (double)gathering_whole_bytes(gathering), memory = os_memory_bytes();
  if (memory > 0 && needed > memory)
    tell(MESSAGE_WARNING,
         "with store = false the sums need about %.3g GB of memory, and there are %.3g GB; ask for "
         "fewer outputs or times, or store the instances",
         needed / 1e9, memory / 1e9);
}

static void announce(const Manifest *manifest, ScheduleCounts counts, SumsState sums) {
  if (sums == SUMS_DAMAGED)
    tell(MESSAGE_WARNING, SUMS_FILE " is damaged, so its instances are solved again");
  if (sums == SUMS_OF_ANOTHER_KIND)
    tell(MESSAGE_NOTE, "the sums in " SUMS_FILE " cannot be added to, so all instances are solved");
  if (counts.damaged)
    tell(MESSAGE_WARNING, "%" PRIu64 " stored instances are damaged, and are solved again",
         counts.damaged);
  if (counts.reused)
    tell(MESSAGE_NOTE, "%" PRIu64 " of %" PRIu64 " instances are %s already", counts.reused,
         counts.total, manifest->store ? "stored" : "summed");
}

static void show_progress(ScheduleCounts counts) {
  report_progress((Progress){SOLVING, counts.reused + counts.solved, counts.total,
                             .seconds_left = counts.seconds_left});
}

/* Stands in for the store of a study that has none. */
typedef struct {
  const Results *results;
  Gathering *gathering;
  double due_at;
  uint64_t solved; /* by this run, when it last saved */
} SumsKeeper;

static bool keep_sums(void *data, Error *error) {
  const double shortest_pause = 1, pause_per_second_of_saving = 50;
  SumsKeeper *keeper = data;
  double start = wall_seconds();
  keeper->due_at = INFINITY;
  if (!save_sums(keeper->results, keeper->gathering, error)) return false;
  double end = wall_seconds();
  keeper->due_at = end + fmax(shortest_pause, pause_per_second_of_saving * (end - start));
  return true;
}

/* The other ranks' sums follow their counts, so with those there may always be news. */
static bool keep_sums_if_due(const Pool *pool, SumsKeeper *keeper, uint64_t solved, Error *error) {
  bool has_news = solved > keeper->solved || (solved && pool->ranks->count > 1);
  if (keeper->results->manifest->store || !has_news || wall_seconds() < keeper->due_at) return true;
  keeper->solved = solved;
  return attempt(keep_sums, keeper, error);
}

/* Allocates only in attempts of its own, so it cannot be cut short while the workers run. */
static void supervise(const Pool *pool, Schedule *schedule, Workers *workers, SumsKeeper *keeper,
                      Table *table) {
  const double serving_pause = 0.002, showing_pause = 0.03;
  TaskSource source = schedule_source(schedule);
  size_t departed = 0;
  for (bool serving = true, working = true; serving || working;) {
    serving = remote_schedule_serve(pool, source, keeper->gathering, &departed);
    if (working)
      working = !workers_wait(workers, serving ? serving_pause : showing_pause);
    else if (serving)
      sleep_seconds(serving_pause);
    ScheduleCounts counts = schedule_counts(schedule);
    show_progress(counts);
    Error error;
    if (!may_go_on(&error) || !keep_sums_if_due(pool, keeper, counts.solved, &error) ||
        (table && !table_advance(table, counts.stored_end, &error)))
      source.fail(schedule, &error);
  }
}

static void send_manifest(const Ranks *ranks, const Manifest *manifest) {
  if (ranks->count == 1) return;
  Text text = {0};
  json_append_text(&text, manifest->json);
  ranks_send_all(ranks, TAG_FILL, text.data, text.length);
  text_free(&text);
}

bool dispatch_lead(const Pool *pool, const Results *results, Gathering *gathering, Table *table,
                   Error *error) {
  const Manifest *manifest = results->manifest;
  Recalled recalled;
  if (!recall_results(results, gathering, &recalled, error)) {
    release(recalled.held);
    return false;
  }
  report_progress((Progress){SOLVING, .seconds_left = NAN});
  Schedule *schedule = schedule_create(results, &recalled, pool->member_count);
  announce(manifest, schedule_counts(schedule), recalled.sums);
  if (manifest->store)
    warn_of_space(results, schedule_counts(schedule), table != NULL);
  else
    warn_of_large_sums(gathering);
  send_manifest(pool->ranks, manifest);

  double start = pool_solving_clock(pool);
  Workers *workers = workers_start(pool, results->layout, gathering, schedule_source(schedule));
  SumsKeeper keeper = {results, gathering, wall_seconds() + 1, 0};
  supervise(pool, schedule, workers, &keeper, table);
  workers_join(workers);
  report_progress((Progress){.seconds_left = NAN});

  ScheduleCounts counts = schedule_counts(schedule);
  bool ok = schedule_succeeded(schedule, error);
  if (ok) pool_tell_shares(pool, schedule_shares(schedule), pool_solving_clock(pool) - start);
  if (!manifest->store && counts.solved && !attempt(keep_sums, &keeper, error)) {
    schedule_free(schedule);
    return false;
  }
  if (!ok) may_go_on(error); /* a cancellation is the cause of whatever else failed */
  if (!ok)
    error_set(error, ERROR_RUN, "%s\n%" PRIu64 " of %" PRIu64 " instances are %s", error->message,
              counts.reused + counts.solved, counts.total, manifest->store ? "stored" : "summed");
  schedule_free(schedule);
  return ok && (gathering_finish(gathering) || fail_run(error, "some instances' sums were lost"));
}

void dispatch_follow(const Pool *pool, const Layout *layout, Gathering *gathering,
                     const Error *failure) {
  const double handing_pause = 1;
  RemoteSchedule remote = {pool->ranks, PTHREAD_MUTEX_INITIALIZER};
  TaskSource source = remote_schedule_source(&remote);
  if (failure) {
    source.fail(&remote, failure);
  } else {
    Workers *workers = workers_start(pool, layout, gathering, source);
    for (bool working = true; working;) {
      working = !workers_wait(workers, handing_pause);
      remote_schedule_hand_in(&remote, gathering);
    }
    workers_join(workers);
  }
  remote_schedule_leave(&remote);
}
