/* Each job with its allocations failing in turn, all in this one process.
 *
 *   ALLOCATION_DEPTH=N   one allocation fails for each distinct N innermost frames of a call stack;
 *                        with 0, every allocation does, which takes hours
 *
 * An argument picks jobs by a pattern. */
#include "failing.h"
#include "support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { DEFAULT_DEPTH = 3 };

/* A job that was cut short goes on from what it has. */
typedef struct {
  pb_context *context;
  pb_study *study;
  Path folder;
  double outputs[2][TIMES], volumes[2][TIMES][CLASSES];
  uint64_t warnings;
} Progress;

typedef struct {
  const char *name;
  const char *const *arguments;
  pb_result (*work)(Progress *progress, const char *const *arguments);
  void (*prepare)(Progress *progress, const char *const *arguments);
  const char *option; /* a switch to set */
} Job;

static void count_warning(void *progress, pb_message_kind kind, const char *text) {
  (void)text;
  if (kind == PB_WARNING) ((Progress *)progress)->warnings++;
}

static pb_result evaluate(Progress *progress, const char *const *arguments) {
  if (!progress->context) progress->context = pb_context_new();
  pb_context *context = progress->context;
  pb_on_message(context, count_warning, progress);
  pb_result result = pb_set_option(context, "set", "n0=1.5");
  if (result == PB_OK && !progress->study)
    result = pb_load(context, STUDY, NULL, arguments, &progress->study);
  /* The second point lies beyond the ranges that the first leaves. */
  for (size_t i = 0; i < 2 && result == PB_OK; i++)
    result = pb_evaluate(progress->study, BOTH_NAMES, 1, &(double){i ? 5 : 1}, 1,
                         progress->outputs[i], NULL, progress->volumes[i][0]);
  return result;
}

static pb_result run(Progress *progress, const char *const *arguments) {
  return pb_run(progress->context, STUDY, NULL, arguments, progress->folder.text);
}

static pb_result report(Progress *progress, const char *const *arguments) {
  (void)arguments;
  return pb_report(progress->context, progress->folder.text);
}

static void drop_context(Progress *progress, const char *const *arguments) {
  (void)arguments;
  pb_context_free(progress->context);
  progress->context = NULL;
  progress->study = NULL;
}

static void drop_study(Progress *progress, const char *const *arguments) {
  (void)arguments;
  pb_study_free(progress->study);
  progress->study = NULL;
}

static void drop_results(Progress *progress, const char *const *arguments) {
  (void)arguments;
  remove_tree(progress->folder.text);
}

static void keep_results(Progress *progress, const char *const *arguments) {
  if (access(progress->folder.text, F_OK) != 0) assert_int_equal(run(progress, arguments), PB_OK);
}

static int cancel_in_a_stage(void *data, const char *stage, uint64_t done, uint64_t total,
                             double left) {
  (void)data, (void)total, (void)left;
  return stage && done;
}

static void leave_unfinished(Progress *progress, const char *const *arguments) {
  drop_results(progress, arguments);
  pb_on_progress(progress->context, cancel_in_a_stage, NULL);
  assert_int_equal(run(progress, arguments), PB_CANCELLED);
  pb_on_progress(progress->context, NULL, NULL);
}

static void leave_fewer_samples(Progress *progress, const char *const *arguments) {
  drop_results(progress, arguments);
  assert_int_equal(run(progress, (const char *[]){"sobol", "4", NULL}), PB_OK);
}

static const char *const WORKBOOK[] = {"workbook", NULL};

static const Job jobs[] = {
    {"load_and_evaluate", NULL, evaluate, drop_study, NULL},
    {"create_a_context", NULL, evaluate, drop_context, NULL},
    {"read_a_workbook", WORKBOOK, evaluate, drop_study, NULL},
    {"run_sobol", SOBOL, run, drop_results, "resume"},
    {"report_sobol", SOBOL, report, keep_results, NULL},
    {"force_sobol", SOBOL, run, keep_results, "force"},
    {"extend_sobol", SOBOL, run, leave_fewer_samples, "resume"},
    {"run_a_fit", FIT, run, drop_results, "resume"},
    {"report_a_fit", FIT, report, keep_results, NULL},
    {"resume_a_fit", FIT, run, leave_unfinished, "resume"},
};

typedef struct {
  Progress progress;
  uint64_t files;
  size_t open_files, threads;
} Expected;

static void prepare(const Job *job, Progress *progress) {
  job->prepare(progress, job->arguments);
  memset(progress->outputs, 0, sizeof progress->outputs);
  memset(progress->volumes, 0, sizeof progress->volumes);
  progress->warnings = 0;
}

static bool has_results(const Job *job, const Progress *progress, const Expected *expected) {
  if (job->work != evaluate) return folder_hash(progress->folder.text) == expected->files;
  const double *volumes = progress->volumes[0][0], *wanted = expected->progress.volumes[0][0];
  return is_exact(progress->outputs[0], 1, 1.5) && is_exact(progress->outputs[1], 5, 1.5) &&
         memcmp((const void *)volumes, (const void *)wanted, sizeof progress->volumes) == 0;
}

/* A thread that has been joined stays in the kernel's list for a moment. */
static bool has_extra_threads(size_t expected) {
  for (int wait = 0; wait < 1000 && thread_count() > expected; wait++) usleep(1000);
  return thread_count() > expected;
}

/* What is wrong after a trial that ended with `result`, or NULL. */
static const char *find_fault(const Job *job, Progress *progress, pb_result result,
                              Expected *expected) {
  size_t open_files = expected->open_files;
  expected->open_files = open_file_count();
  if (expected->open_files > open_files) return "a file was left open";
  if (has_extra_threads(expected->threads)) return "a thread was left running";
  if (result == PB_OK && progress->warnings != expected->progress.warnings)
    return "the warnings changed";
  if (result == PB_OK) return has_results(job, progress, expected) ? NULL : "a wrong result";
  if (result != PB_RUN_ERROR || !strstr(pb_error(progress->context), "out of memory"))
    return "the cause was not named";
  if (job->work(progress, job->arguments) != PB_OK) return "the next call failed too";
  return has_results(job, progress, expected) ? NULL : "a wrong result from the next call";
}

static void fail_allocations(void **state) {
  const Job *job = *state;
  const char *depth = getenv("ALLOCATION_DEPTH");
  Progress progress = {.context = pb_context_new(), .folder = in_scratch(job->name)};
  pb_on_message(progress.context, count_warning, &progress);
  if (job->option) pb_set_option(progress.context, job->option, "true");
  prepare(job, &progress);
  if (job->work(&progress, job->arguments) != PB_OK) fail_msg("%s", pb_error(progress.context));

  const Allocation *allocations = NULL;
  prepare(job, &progress);
  rehearsal_begin(depth ? (int)strtol(depth, NULL, 10) : DEFAULT_DEPTH);
  pb_result result = job->work(&progress, job->arguments);
  size_t count = rehearsal_end(&allocations), refusals = 0, faults = 0;
  assert_int_equal(result, PB_OK);
  Expected expected = {progress, job->work == evaluate ? 0 : folder_hash(progress.folder.text),
                       open_file_count(), thread_count()};

  for (size_t i = 0; i < count; i++) {
    prepare(job, &progress);
    trial_begin(allocations[i], i % 2);
    result = job->work(&progress, job->arguments);
    refusals += trial_end();
    const char *fault = find_fault(job, &progress, result, &expected);
    if (!fault) continue;
    print_error("FAULT %s%s: status %d, '%s', at\n", fault, i % 2 ? " (lasting)" : "", result,
                pb_error(progress.context));
    trial_print_stack();
    faults++;
    drop_results(&progress, NULL);
  }
  pb_context_free(progress.context);
  print_message("%zu of %zu allocations were reached and refused\n", refusals, count);
  assert_int_equal(faults, 0);
  assert_true(2 * refusals >= count);
}

int main(int argc, char **argv) {
  if (argc > 1) cmocka_set_test_filter(argv[1]);
  struct CMUnitTest tests[COUNT_OF(jobs)];
  for (size_t i = 0; i < COUNT_OF(jobs); i++)
    tests[i] =
        (struct CMUnitTest){jobs[i].name, fail_allocations, .initial_state = (void *)&jobs[i]};
  return cmocka_run_group_tests(tests, scratch_create, scratch_remove);
}
