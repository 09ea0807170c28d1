#include "run/run.h"

#include "analysis/numerical_error.h"
#include "base/context.h"
#include "base/option_names.h"
#include "evaluate/dispatch.h"
#include "evaluate/preparation.h"
#include "evaluate/round.h"
#include "methods/method.h"
#include "methods/registry.h"
#include "run/accuracy_steps.h"
#include "run/choose.h"
#include "run/conclude.h"
#include "run/describe.h"
#include "run/strategy_steps.h"
#include "store/chunks.h"
#include "store/json.h"
#include "store/owned.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static char *default_folder(const char *study) {
  const char *slash = strrchr(study, '/'), *name = slash ? slash + 1 : study;
  size_t length = strlen(name);
  if (length > 4 && strcmp(name + length - 4, ".lua") == 0) length -= 4;
  if (strspn(name, ".") >= length) length = strlen(name); /* "..lua" must not become "." */
  return format_string("results/%.*s", (int)length, name);
}

static bool load(Run *run, Error *error) {
  if (run->options->resume && run->options->force)
    return fail_input(error, "%s and %s exclude each other", option_name("resume").text,
                      option_name("force").text);
  run->study = study_load(&run->request, &run->notes, error);
  if (!run->study) return false;
  run->method = method_of(&run->study->design);
  run->accuracy = describe_goal(run->study);
  run->risky.columns = run->study->design.columns;
  if (run->method->search && run->destination.shard_count)
    return fail_input(error, "%s cannot be cut into shards: each step needs the one before",
                      run->method->search->noun);
  if (run->study->stores_nothing && run->destination.shard_count)
    return fail_input(error,
                      "with store = false a study cannot be cut into shards, which meet in the "
                      "store; leave out %s, or share the work with mpirun",
                      option_name("shard").text);
  return true;
}

static Manifest *describe(const Run *run, const double *noise, Error *error) {
  Provenance provenance = {.study = study_solved(run),
                           .request = &run->request,
                           .noise = noise,
                           .accuracy = run->accuracy,
                           .notes = &run->notes};
  if (!run->evaluator) return describe_unresolved(provenance, error);
  return describe_run(provenance, evaluator_pool(run->evaluator), run->destination.shard_count,
                      error);
}

/* Each rank reads the study for itself, and may have found another. */
static bool agree_on_study(Run *run, Error *error) {
  const Ranks *ranks = run->ranks;
  run->plan = describe(run, NULL, error);
  if (!ranks_agree(ranks, run->plan != NULL, error) || !run->plan) return false;
  if (ranks->count == 1) return true;
  Text text = {0};
  bool ok = true;
  if (ranks->rank == LEADER) {
    json_append_text(&text, run->plan->json);
    ranks_send_all(ranks, TAG_DATA, text.data, text.length);
  } else {
    text = ranks_take_text(ranks, ranks_await(ranks, LEADER));
    Manifest *leaders = manifest_parse(text.data, text.length, &ALL_DESIGN_TYPES, error);
    ok = leaders && (manifest_continues(leaders, run->plan, error) ||
                     fail_input(error, "its study differs from rank 0's: %s", error->message));
    manifest_free(leaders);
  }
  text_free(&text);
  return ranks_agree(ranks, ok, error);
}

static void fill_as_follower(const Run *run, Envelope order) {
  Error error;
  Text text = ranks_take_text(run->ranks, order);
  Manifest *manifest = manifest_parse(text.data, text.length, &ALL_DESIGN_TYPES, &error);
  char *root = format_string("%s/" STORE_FOLDER, run->folder);
  Layout *layout = manifest ? layout_create(manifest, root) : NULL;
  StudySums *sums = layout ? conclude_open_sums(layout, &run->destination) : NULL;
  dispatch_follow(evaluator_pool(run->evaluator), layout, sums ? sums->gathering : NULL,
                  manifest ? NULL : &error);
  method_close_sums(sums);
  layout_free(layout);
  release(root);
  manifest_free(manifest);
  text_free(&text);
}

static void follow(Run *run) {
  report_progress((Progress){"solving", .seconds_left = NAN});
  for (Envelope order = ranks_await(run->ranks, LEADER);; order = ranks_await(run->ranks, LEADER)) {
    if (order.tag == TAG_SOLVE)
      round_follow(evaluator_pool(run->evaluator), order);
    else if (order.tag == TAG_PREPARE)
      preparation_follow(evaluator_pool(run->evaluator), order);
    else if (order.tag == TAG_FILL)
      fill_as_follower(run, order);
    else if (order.tag == TAG_RESOLVE)
      accuracy_follow(run, order);
    else
      break;
  }
  ranks_receive(run->ranks, LEADER, NULL);
}

static void dismiss_followers(Run *run) {
  if (run->has_followers) ranks_send_all(run->ranks, TAG_STOP, NULL, 0);
  run->has_followers = false;
  if (run->ranks->count > 1) run->ranks->finish();
}

bool run_search_once(Run *run, Error *error) {
  arena_free(&run->search.arena);
  run->search = (SearchResult){0};
  notes_free(&run->search_notes);
  run->search_notes = (Notes){0};
  evaluator_use_journal(run->evaluator, run->journal);
  bool ok = run->method->search->run(study_solved(run), run->evaluator, &run->search_notes,
                                     &run->search, error);
  evaluator_stage(run->evaluator, NULL, 0);
  return ok;
}

static bool search_until_accurate(Run *run, Error *error) {
  if (!accuracy_begin_search(run, error)) return false;
  bool again = true;
  for (size_t solvings = 1; again; solvings++)
    if (!run_search_once(run, error) || !accuracy_review_search(run, solvings, &again, error))
      return false;
  return true;
}

static bool search_for_design(Run *run, Error *error) {
  run->journal = journal_open(&run->destination, run->plan, error);
  if (!run->journal) return false;
  bool ok = search_until_accurate(run, error);
  for (size_t i = 0; i < run->search_notes.count; i++)
    notes_add(&run->notes, run->search_notes.items[i].kind, "%s",
              run->search_notes.items[i].message);
  uint64_t replayed = journal_counts(run->journal).replayed;
  if (replayed) tell(MESSAGE_NOTE, "%" PRIu64 " instances were solved already", replayed);
  if (!ok) return false;
  if (has_target(run)) choice_tell(choice_of(run), run->study);
  if (evaluator_pool(run->evaluator)->member_count > 1) evaluator_tell_shares(run->evaluator);
  return true;
}

/* Measures the solver's error first, since run.json keeps it. */
bool run_begin_results(Run *run, Error *error) {
  const Design *design = &study_solved(run)->design;
  ProbeInstances probes =
      run->method->pick_probes ? run->method->pick_probes(design) : (ProbeInstances){0};
  double *noise = NULL;
  if (!run_prepare_devices(run, error) ||
      !noise_measure(evaluator_pool(run->evaluator), design, probes, &noise, error))
    return false;
  Manifest *manifest = describe(run, noise, error);
  release(noise);
  run->results = manifest ? results_begin(&run->destination, manifest, &run->notes, error) : NULL;
  return run->results &&
         (run->destination.shard_count || conclude_start_table(run->results, &run->table, error));
}

static bool store_solved(const Results *results, const Batch *solved, Error *error) {
  const Manifest *manifest = results->manifest;
  Chunks chunks = {.layout = results->layout};
  Rows rows = rows_of_batch(solved);
  rows.values = allocate(manifest->instances, manifest->design.columns * sizeof *rows.values);
  design_values(&manifest->design, 0, manifest->instances, rows.values);
  bool ok = chunks_write(&chunks, 0, rows, manifest->instances, error);
  release(rows.values);
  chunks_close(&chunks);
  return ok;
}

bool run_dispatch(Run *run, Error *error) {
  run->sums = conclude_open_sums(run->results->layout, &run->destination);
  return dispatch_lead(evaluator_pool(run->evaluator), run->results, run->sums->gathering,
                       run->table, error);
}

static bool solve_search(Run *run, Error *error) {
  const Search *search = run->method->search;
  if (!search_for_design(run, error) || !run_begin_results(run, error) ||
      (search->save && !search->save(run->search.found, run->folder, error)))
    return false;
  if (run->search.solved.count) return store_solved(run->results, &run->search.solved, error);
  return run_dispatch(run, error);
}

static bool fill_store(Run *run, Error *error) {
  if (!run_begin_results(run, error)) return false;
  const Manifest *manifest = run->results->manifest;
  /* Now, while a long run can still be stopped. */
  if (has_target(run))
    choice_tell(choice_of(run), run->study);
  else
    error_warn(manifest->accuracy, &manifest->problem, &run->notes);
  device_times_restart(evaluator_pool(run->evaluator));
  return run_dispatch(run, error);
}

static void discard_results(Run *run) {
  table_abandon(run->table);
  run->table = NULL;
  method_close_sums(run->sums);
  run->sums = NULL;
  results_close(run->results);
  run->results = NULL;
  run->destination.force = true;
}

static bool solve_until_accurate(Run *run, Error *error) {
  if (!journal_rule_out(&run->destination, run->plan, error) || !accuracy_begin_design(run, error))
    return false;
  bool again = true;
  for (size_t solvings = 1; again; solvings++) {
    if (solvings > 1) discard_results(run);
    if (!fill_store(run, error) || !accuracy_review_design(run, solvings, &again, error))
      return false;
  }
  return true;
}

static bool solve_design(Run *run, Error *error) {
  while (!solve_until_accurate(run, error)) {
    if (!run_falls_back(run, error)) return false;
    if (run->results) discard_results(run);
  }
  return true;
}

static bool take_part(Run *run, Error *error) {
  if (!run->folder) run->folder = default_folder(run->request.path);
  run->destination.folder = run->folder;
  if (!ranks_agree(run->ranks, load(run, error), error) || !run->study ||
      !(has_target(run) || run_open_evaluator(run, error)) || !agree_on_study(run, error))
    return false;
  if (run->ranks->rank != LEADER) {
    follow(run);
    return true;
  }
  run->has_followers = true;
  if (run->leader.lead) return run->leader.lead(run, run->leader.data, error);
  /* Either looks at the folder first, so that one that is refused costs no waiting. */
  if (!(run->method->search ? solve_search(run, error) : solve_design(run, error))) return false;
  run->outcome->device_times = device_times(evaluator_pool(run->evaluator));
  dismiss_followers(run);
  if (!run->destination.shard_count)
    return conclude(run->results, run->sums, &run->table, run->search.found, &run->notes,
                    run->outcome, error);
  conclude_shard(run->results, run->sums, &run->destination, &run->notes, run->outcome);
  return true;
}

static bool take_whole_part(void *data, Error *error) {
  Run *run = data;
  bool ok = take_part(run, error);
  run->is_in_step = true;
  return ok;
}

/* A journal that is of no use would only stand in the way of the next run. */
static bool is_worth_keeping(const Journal *journal, const Error *error) {
  if (!journal || error->would_recur) return false;
  return journal_is_replaying(journal) ||
         (error->kind == ERROR_RUN && journal_counts(journal).kept);
}

static void say_what_is_kept(const Run *run, bool keeps_journal, Error *error) {
  if (error->kind != ERROR_RUN || !(run->results || keeps_journal)) return;
  if (keeps_journal)
    error_set(error, ERROR_RUN, "%s\n%s%" PRIu64 " solved instances are kept in %s/" JOURNAL_FILE,
              error->message, journal_is_replaying(run->journal) ? "At least " : "",
              journal_counts(run->journal).kept, run->folder);
  error_set(error, ERROR_RUN, "%s\nNothing that is stored is lost: go on with %s", error->message,
            option_switch("resume").text);
}

bool run_with_leader(const Options *options, Script script, const char *folder, RunLeader leader,
                     Outcome *outcome, Error *error) {
  Run run = {
      .options = options,
      .ranks = options->placement.ranks,
      .outcome = outcome,
      .leader = leader,
      .notes.shown = !leader.hides_notes,
      .request = options_study_request(options, script),
      .folder = folder ? duplicate_string(folder) : NULL,
      .destination = {NULL, options->resume, options->force, options->shard, options->shard_count}};
  bool ok = attempt(take_whole_part, &run, error);
  bool keeps_journal = !ok && is_worth_keeping(run.journal, error);
  if (!ok && !leader.lead) say_what_is_kept(&run, keeps_journal, error);
  if (run.is_in_step) dismiss_followers(&run);
  table_abandon(run.table);
  method_close_sums(run.sums);
  results_close(run.results);
  arena_free(&run.search.arena);
  journal_close(run.journal, keeps_journal);
  manifest_free(run.plan);
  evaluator_close(run.evaluator);
  resolved_study_free(run.resolved);
  study_free(run.study);
  json_decref(run.accuracy);
  instances_free(&run.risky);
  notes_free(&run.search_notes);
  notes_free(&run.notes);
  release(run.folder);
  return ok;
}

bool run_study(const Options *options, Script script, const char *folder, Outcome *outcome,
               Error *error) {
  return run_with_leader(options, script, folder, (RunLeader){0}, outcome, error);
}
