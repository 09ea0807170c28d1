#include "run/rehearsal.h"

#include "base/context.h"
#include "base/os.h"
#include "run/accuracy_steps.h"
#include "run/choose.h"
#include "run/conclude.h"
#include "run/strategy_steps.h"
#include "sampling/shortening.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double MOST_BYTES_A_SECOND = 256e6, MOST_SHARE_OF_DISK = 0.25, CSV_CELL_BYTES = 21;
static const double MOST_TRIAL_BYTES = 64e6;

typedef struct {
  double seconds;
  bool shows_notes;
  Rehearsal *found;
  char *folder;
  Client client; /* as it was */
} RehearsalPlan;

static double solving_clock(const Run *run) {
  return pool_solving_clock(evaluator_pool(run->evaluator));
}

/* Of instances from all over the design. */
static bool time_trial(const Run *run, size_t count, double *seconds, Error *error) {
  const Study *study = study_solved(run);
  const Design *design = &study->design;
  Arena arena = {0};
  Batch batch = batch_allocate(&study->problem, count, &arena);
  double *values = arena_allocate(&arena, count * design->columns, sizeof *values);
  double stride = design_size(design) / (double)count;
  for (size_t i = 0; i < count; i++)
    design_values(design, (uint64_t)(((double)i + 0.5) * stride), 1, values + i * design->columns);
  batch.values = values;
  double start = solving_clock(run);
  bool ok = engine_solve(pool_engine(evaluator_pool(run->evaluator), 0, 0), &batch, error);
  *seconds = solving_clock(run) - start;
  arena_free(&arena);
  return ok;
}

/* Until a device is full, more instances take no longer, and say nothing of its speed. */
static bool count_affordable(const Run *run, double seconds, double *count, Error *error) {
  const Study *study = study_solved(run);
  double most = fmin(design_size(&study->design),
                     1 + MOST_TRIAL_BYTES / (double)batch_instance_bytes(&study->problem));
  double taken = 0, before = INFINITY;
  for (size_t size = 1;; size = (size_t)fmin(4 * (double)size, most)) {
    if (!time_trial(run, size, &taken, error)) return false;
    *count = (double)size * fmax(seconds / fmax(taken, 1e-6), 1);
    bool is_full = taken > seconds / 16 && taken > 2 * before;
    if (is_full || (size > 1 && taken > seconds) || (double)size + 1 > most) return true;
    before = taken;
  }
}

static double count_storable(const Run *run, double seconds) {
  const Study *study = study_solved(run);
  const Problem *problem = &study->problem;
  if (study->stores_nothing) return INFINITY;
  double each = (double)batch_instance_bytes(problem), room = MOST_BYTES_A_SECOND * seconds;
  if (study->csv)
    each += CSV_CELL_BYTES *
            (double)(problem->time_count * (problem->varied_count + problem->output_count + 1));
  OsDisk disk;
  if (os_disk(run->folder, &disk)) room = fmin(room, MOST_SHARE_OF_DISK * disk.free_bytes);
  return room / each;
}

static bool shorten(Run *run, const RehearsalPlan *plan, Error *error) {
  Design *design = &study_solved(run)->design;
  double affordable = 0;
  report_progress((Progress){"sizing the run", .seconds_left = NAN, .only_if_long = true});
  if (!count_affordable(run, plan->seconds, &affordable, error)) return false;
  plan->found->whole_instances = design_size(design);
  design_shorten(design, fmin(affordable, count_storable(run, plan->seconds)), &run->study->arena);
  run->study->design = *design;
  plan->found->instances = design_instances(design);
  plan->found->is_cut_short = design_size(design) < plan->found->whole_instances;
  return true;
}

/* What a run says of so few instances, and of files that will be gone, would only mislead. */
static void fall_silent(const Run *run, const RehearsalPlan *plan) {
  for (size_t i = 0; !plan->shows_notes && i < run->notes.count; i++)
    if (run->notes.items[i].kind == NOTE_WARNING)
      tell(MESSAGE_WARNING, "%s", run->notes.items[i].message);
  context_current()->client.on_message = NULL;
}

static void note_solving(const Run *run, double start, Rehearsal *found) {
  const EnginePlan *engine = evaluator_plan(run->evaluator, 0);
  found->solving_seconds = fmax(solving_clock(run) - start, 1e-6);
  found->engine = (EngineOptions){engine->precision, engine->strategy};
  found->equations = engine->equations;
  double busy = device_times(evaluator_pool(run->evaluator)).items[0].busy;
  found->busy_share = fmin(busy / found->solving_seconds, 1);
}

/* The grid, the precision and the strategy are chosen for the study as written. */
static bool rehearse_design(Run *run, const RehearsalPlan *plan, Error *error) {
  if (!accuracy_begin_design(run, error) || !run_prepare_devices(run, error) ||
      !shorten(run, plan, error))
    return false;
  if (has_target(run)) choice_tell(choice_of(run), run->study);
  fall_silent(run, plan);
  if (!run_begin_results(run, error)) return false;
  device_times_restart(evaluator_pool(run->evaluator));
  double start = solving_clock(run);
  if (!run_dispatch(run, error)) return false;
  note_solving(run, start, plan->found);
  start = solving_clock(run);
  bool ok = conclude(run->results, run->sums, &run->table, NULL, &run->notes, run->outcome, error);
  plan->found->finishing_seconds = solving_clock(run) - start;
  plan->found->failed_instances = run->outcome->failed_instances;
  return ok;
}

static bool rehearse_search(Run *run, const RehearsalPlan *plan, Error *error) {
  run->journal = journal_open(&run->destination, run->plan, error);
  if (!run->journal || !accuracy_begin_search(run, error)) return false;
  if (!run_prepare_devices(run, error)) return false;
  fall_silent(run, plan);
  device_times_restart(evaluator_pool(run->evaluator));
  double start = solving_clock(run);
  evaluator_stop_at(run->evaluator, start + plan->seconds);
  bool ok = run_search_once(run, error);
  note_solving(run, start, plan->found);
  plan->found->instances = journal_counts(run->journal).kept;
  plan->found->is_cut_short = !ok;
  return ok || (evaluator_has_stopped(run->evaluator) && may_go_on(error));
}

static bool rehearse(Run *run, void *plan, Error *error) {
  return run->method->search ? rehearse_search(run, plan, error)
                             : rehearse_design(run, plan, error);
}

static void clear_away(void *data) {
  RehearsalPlan *plan = data;
  context_current()->client.on_message = plan->client.on_message;
  os_remove_tree(plan->folder);
}

bool run_rehearsal(const Options *options, Script script, double seconds, bool shows_notes,
                   Rehearsal *rehearsal, Error *error) {
  const char *place = getenv("TMPDIR");
  if (!place || !*place) place = "/tmp";
  *rehearsal = (Rehearsal){0};
  RehearsalPlan plan = {seconds, shows_notes, rehearsal,
                        format_string("%s/pbsweep-bench-XXXXXX", place), context_current()->client};
  /* From the first stage on, Ctrl-C lets the command clear up. */
  report_progress((Progress){"reading the study", .seconds_left = NAN});
  bool ok = os_create_private_folder(plan.folder) ||
            fail_run(error, "cannot make a folder in %s: %s. Set TMPDIR to another place", place,
                     strerror(errno));
  if (ok) {
    IF_OUT_OF_MEMORY(clear_away, &plan);
    ok = run_with_leader(options, script, plan.folder, (RunLeader){rehearse, &plan, !shows_notes},
                         &(Outcome){0}, error);
    clear_away(&plan);
  }
  report_progress((Progress){0});
  release(plan.folder);
  if (!ok) may_go_on(error); /* without the count of instances that were stored */
  return ok;
}
