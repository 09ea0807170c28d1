/* What pbsweep.h promises to a program that calls it. */
#include "support.h"

#include <fcntl.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static pb_study *loaded(pb_context *context) {
  pb_study *study = NULL;
  if (pb_load(context, STUDY, NULL, NULL, &study) != PB_OK) fail_msg("%s", pb_error(context));
  return study;
}

static void assert_refused(pb_context *context, pb_result result, const char *words) {
  assert_int_equal(result, PB_INPUT_ERROR);
  if (!strstr(pb_error(context), words)) fail_msg("'%s' is not in: %s", words, pb_error(context));
}

/* ---- The process ---- */

typedef struct {
  void (*handlers[NSIG])(int);
  bool blocked[NSIG];
  char environment[1 << 17], locale[512];
  locale_t thread_locale;
} Surroundings;

static void observe(Surroundings *seen) {
  memset(seen, 0, sizeof *seen);
  sigset_t mask;
  pthread_sigmask(SIG_SETMASK, NULL, &mask);
  for (int number = 1; number < NSIG; number++) {
    struct sigaction action = {0};
    sigaction(number, NULL, &action);
    seen->handlers[number] = action.sa_handler;
    seen->blocked[number] = sigismember(&mask, number) == 1;
  }
  size_t length = 0;
  for (char **entry = environ; *entry && length < sizeof seen->environment; entry++)
    length += snprintf(seen->environment + length, sizeof seen->environment - length, "%s", *entry);
  snprintf(seen->locale, sizeof seen->locale, "%s", setlocale(LC_ALL, NULL));
  seen->thread_locale = uselocale((locale_t)0);
}

/* All that a client gets from one of each call. */
typedef struct {
  bool ok;
  double outputs[TIMES];
  char description[16384], error[256], decimal_mark_in_callback;
} Answers;

static void note_decimal_mark(void *answers, pb_message_kind kind, const char *text) {
  (void)kind, (void)text;
  char number[8];
  snprintf(number, sizeof number, "%.1f", 0.5);
  ((Answers *)answers)->decimal_mark_in_callback = number[1];
}

static void call_everything(Answers *answers, const char *sobol_folder, const char *fit_folder) {
  pb_context *context = pb_context_new();
  pb_on_message(context, note_decimal_mark, answers);
  pb_study *study = NULL;
  answers->ok = pb_set_option(context, "set", "n0=2.5") == PB_OK &&
                pb_load(context, STUDY, NULL, NULL, &study) == PB_OK &&
                pb_evaluate(study, BOTH_NAMES, 1, &(double){0.75}, 1, answers->outputs, NULL,
                            NULL) == PB_OK &&
                pb_set_option(context, "set", NULL) == PB_OK &&
                pb_run(context, STUDY, NULL, SOBOL, sobol_folder) == PB_OK &&
                pb_run(context, STUDY, NULL, FIT, fit_folder) == PB_OK;
  pb_on_message(context, NULL, NULL);
  answers->ok = answers->ok && pb_report(context, sobol_folder) == PB_OK;
  if (study) snprintf(answers->description, sizeof answers->description, "%s", pb_describe(study));
  pb_load(context, "loud.lua", "print(1) warn('@on') warn('x') error(0.25 .. '')", NULL, &study);
  snprintf(answers->error, sizeof answers->error, "%s", pb_error(context));
  pb_context_free(context);
}

/* Returns how many bytes were written to standard output and standard error meanwhile. */
static off_t call_everything_overheard(Answers *answers, const char *sobol, const char *fit) {
  fflush(NULL);
  int record = open(in_scratch("streams").text, O_WRONLY | O_CREAT | O_TRUNC, 0600);
  int output = dup(STDOUT_FILENO), errors = dup(STDERR_FILENO);
  dup2(record, STDOUT_FILENO);
  dup2(record, STDERR_FILENO);
  call_everything(answers, sobol, fit);
  fflush(NULL);
  dup2(output, STDOUT_FILENO);
  dup2(errors, STDERR_FILENO);
  off_t written = lseek(record, 0, SEEK_END);
  close(output);
  close(errors);
  close(record);
  return written;
}

static void ignore_signal(int number) { (void)number; }

/* It must be the first test, since drivers do most harm when they start. */
static void a_german_process_is_left_alone_and_gets_the_same_bits(void **state) {
  (void)state;
  static Surroundings before, after;
  static Answers german, plain;
  Path sobol = in_scratch("sobol"), fit = in_scratch("fit");
  if (!setlocale(LC_ALL, "de_DE.UTF-8")) fail_msg("needs the locale that ctest makes for it");
  signal(SIGUSR1, ignore_signal);
  observe(&before);
  assert_int_equal(call_everything_overheard(&german, sobol.text, fit.text), 0);
  observe(&after);
  assert_memory_equal(&before, &after, sizeof before);
  assert_true(german.ok && is_exact(german.outputs, 0.75, 2.5));
  assert_int_equal(german.decimal_mark_in_callback, ',');
  assert_non_null(strstr(german.description, "1.25"));
  uint64_t sobol_files = folder_hash(sobol.text), fit_files = folder_hash(fit.text);

  setlocale(LC_ALL, "C");
  remove_tree(sobol.text);
  remove_tree(fit.text);
  call_everything(&plain, sobol.text, fit.text);
  assert_memory_equal(german.outputs, plain.outputs, sizeof plain.outputs);
  assert_string_equal(german.error, plain.error);
  assert_int_equal(folder_hash(sobol.text), sobol_files);
  assert_int_equal(folder_hash(fit.text), fit_files);
}

/* ---- Arguments ---- */

static void a_study_describes_itself_and_keeps_its_volume(void **state) {
  (void)state;
  pb_context *context = pb_context_new();
  pb_study *study = loaded(context);
  assert_int_equal(pb_count(study, PB_PARAMETERS), 3);
  assert_string_equal(pb_name(study, PB_PARAMETERS, 1), "n0");
  assert_true(pb_value(study, PB_PARAMETERS, 0) == 1.25 && pb_value(study, PB_TIMES, 1) == 4);
  assert_string_equal(pb_name(study, PB_OUTPUTS, 0), "number");
  assert_int_equal(pb_count(study, PB_CLASSES), CLASSES);
  assert_true(fabs(pb_value(study, PB_CLASSES, 3) / 100e-6 - 1) < 1e-12);

  double outputs[2][TIMES], volumes[2][TIMES][CLASSES], total = 0;
  uint8_t status[2][TIMES] = {{9, 9}, {9, 9}};
  assert_int_equal(pb_evaluate(study, (const char *[]){"n0", "b"}, 2, (double[]){1, 2, 3, 0.5}, 2,
                               outputs[0], status[0], volumes[0][0]),
                   PB_OK);
  assert_true(is_exact(outputs[0], 2, 1) && is_exact(outputs[1], 0.5, 3));
  assert_string_equal(pb_status_name(status[1][1]), "ok");
  for (size_t i = 0; i < CLASSES; i++) total += volumes[1][1][i];
  assert_true(fabs(total / (3 * M_PI / 6 * pow(50e-6, 3)) - 1) < 1e-9);

  assert_int_equal(pb_evaluate(study, NULL, 0, NULL, 1, outputs[0], NULL, NULL), PB_OK);
  assert_true(is_exact(outputs[0], 1.25, 2));
  assert_int_equal(pb_evaluate(study, BOTH_NAMES, 2, NULL, 0, NULL, NULL, NULL), PB_OK);
  pb_context_free(context);
}

static void a_failed_instance_spoils_no_other(void **state) {
  (void)state;
  pb_context *context = pb_context_new();
  double outputs[2][TIMES];
  uint8_t status[2][TIMES];
  assert_int_equal(pb_evaluate(loaded(context), BOTH_NAMES, 1, (double[]){1, -1}, 2, outputs[0],
                               status[0], NULL),
                   PB_SOME_FAILED);
  assert_true(is_exact(outputs[0], 1, 2) && !status[0][1]);
  assert_true(isnan(outputs[1][1]) && status[1][1]);
  pb_context_free(context);
}

static void null_handles_are_harmless(void **state) {
  (void)state;
  pb_study *study = (pb_study *)state;
  assert_int_not_equal(pb_load(NULL, STUDY, NULL, NULL, &study), PB_OK);
  assert_null(study);
  assert_int_not_equal(pb_set_option(NULL, "force", "true"), PB_OK);
  assert_int_not_equal(pb_run(NULL, STUDY, NULL, NULL, NULL), PB_OK);
  assert_int_not_equal(pb_report(NULL, "results"), PB_OK);
  assert_int_not_equal(pb_evaluate(NULL, NULL, 0, NULL, 1, NULL, NULL, NULL), PB_OK);
  assert_true(*pb_error(NULL) && !pb_count(NULL, PB_TIMES) && isnan(pb_value(NULL, PB_TIMES, 0)));
  assert_true(!pb_name(NULL, PB_OUTPUTS, 0) && !pb_describe(NULL));
  assert_true(!pb_status_name(-1) && !pb_status_name(255));
  pb_on_message(NULL, NULL, NULL);
  pb_on_progress(NULL, NULL, NULL);
  pb_cancel(NULL);
  pb_study_free(NULL);
  pb_context_free(NULL);
}

static void bad_arguments_are_named(void **state) {
  (void)state;
  pb_context *context = pb_context_new();
  pb_study *study = NULL;
  Path folder = in_scratch("never made");
  assert_refused(context, pb_set_option(context, NULL, "1"), "'name'");
  assert_refused(context, pb_set_option(context, "precison", "f32"), "'precision'");
  assert_refused(context, pb_set_option(context, "precision", "f16"), "f64|f32");
  assert_refused(context, pb_set_option(context, "set", "b=0,5"), "decimal point");
  assert_refused(context, pb_set_option(context, "limit", "times=-1"), "positive");
  assert_refused(context, pb_set_option(context, "shard", "2/2"), "I/N");
  assert_refused(context, pb_load(context, NULL, "return 1", NULL, &study), "'path'");
  assert_refused(context, pb_load(context, STUDY, NULL, NULL, NULL), "'study'");
  assert_refused(context, pb_load(context, "absent.lua", NULL, NULL, &study), "absent.lua");
  assert_refused(context, pb_load(context, "text.lua", "\nreturn +", NULL, &study), "text.lua:2");
  assert_refused(context, pb_run(context, NULL, NULL, NULL, folder.text), "'path'");
  assert_refused(context, pb_run(context, "text.lua", "", NULL, ""), "'folder'");
  assert_refused(context, pb_run(context, "text.lua", "", NULL, folder.text), "text.lua");
  assert_refused(context, pb_report(context, NULL), "'folder'");
  assert_refused(context, pb_report(context, folder.text), "no results");
  assert_int_equal(access(folder.text, F_OK), -1);

  study = loaded(context);
  double values[] = {1, NAN}, outputs[2 * TIMES];
  const char *const missing[] = {NULL}, *const unknown[] = {"c"}, *const twice[] = {"b", "b"};
  assert_refused(context, pb_evaluate(study, NULL, 1, values, 1, outputs, NULL, NULL), "'names'");
  assert_refused(context, pb_evaluate(study, missing, 1, values, 1, outputs, NULL, NULL), "names[");
  assert_refused(context, pb_evaluate(study, unknown, 1, values, 1, outputs, NULL, NULL), "b, n0");
  assert_refused(context, pb_evaluate(study, twice, 2, values, 1, outputs, NULL, NULL), "twice");
  assert_refused(context, pb_evaluate(study, twice, 1, NULL, 1, outputs, NULL, NULL), "'values'");
  assert_refused(context, pb_evaluate(study, twice, 1, values, 1, NULL, NULL, NULL), "'outputs'");
  assert_refused(context, pb_evaluate(study, twice, 1, values, 2, outputs, NULL, NULL), "point 1");
  assert_true(!pb_name(study, PB_OUTPUTS, 1) && isnan(pb_value(study, PB_TIMES, TIMES)));
  assert_int_equal(pb_count(study, (pb_list)99), 0);
  assert_true(solves_exactly(study, 1, 1));
  assert_string_equal(pb_error(context), "");
  pb_context_free(context);
}

/* ---- Cancelling ---- */

typedef struct {
  pb_context *context;
  bool by_thread, armed;
  enum { AT_ONCE, IN_A_STAGE, AFTER_SOME_WORK } moment;
} Canceller;

static void *cancel(void *context) {
  pb_cancel(context);
  return NULL;
}

static int cancel_once(void *data, const char *stage, uint64_t done, uint64_t total, double left) {
  (void)total, (void)left;
  Canceller *canceller = data;
  unsigned now = !stage ? AT_ONCE : done ? AFTER_SOME_WORK : IN_A_STAGE;
  if (!canceller->armed || now < canceller->moment) return 0;
  canceller->armed = false;
  if (!canceller->by_thread) return 1;
  pthread_t thread;
  if (pthread_create(&thread, NULL, cancel, canceller->context) == 0) pthread_join(thread, NULL);
  return 0;
}

static void cancel_a_run(Canceller *canceller, const char *const *arguments) {
  pb_context *context = canceller->context;
  Path folder = in_scratch("cancelled");
  assert_int_equal(pb_run(context, STUDY, NULL, arguments, folder.text), PB_OK);
  uint64_t whole = folder_hash(folder.text);
  remove_tree(folder.text);
  canceller->armed = true;
  assert_int_equal(pb_run(context, STUDY, NULL, arguments, folder.text), PB_CANCELLED);
  if (!strstr(pb_error(context), "resume=True")) fail_msg("%s: %s", *arguments, pb_error(context));
  pb_set_option(context, "resume", "true");
  assert_int_equal(pb_run(context, STUDY, NULL, arguments, folder.text), PB_OK);
  pb_set_option(context, "resume", NULL);
  assert_int_equal(folder_hash(folder.text), whole);
  remove_tree(folder.text);
}

static void cancel_each_call(bool by_thread) {
  pb_context *context = pb_context_new();
  Canceller canceller = {context, by_thread, .armed = true};
  pb_on_progress(context, cancel_once, &canceller);
  pb_study *study = NULL;
  assert_int_equal(pb_load(context, "endless.lua", "while true do end", NULL, &study),
                   PB_CANCELLED);
  assert_string_equal(pb_error(context), "interrupted");
  study = loaded(context);

  enum { POINTS = 1000000 };
  double *outputs = calloc(POINTS, TIMES * sizeof *outputs);
  canceller = (Canceller){context, by_thread, .armed = true, .moment = AFTER_SOME_WORK};
  assert_int_equal(pb_evaluate(study, NULL, 0, NULL, POINTS, outputs, NULL, NULL), PB_CANCELLED);
  assert_true(outputs[POINTS * TIMES - 1] == 0);
  free(outputs);
  assert_true(solves_exactly(study, 1, 1));

  cancel_a_run(&canceller, FIT);
  canceller.moment = IN_A_STAGE;
  cancel_a_run(&canceller, (const char *[]){"sobol", "8192", NULL});
  pb_cancel(context); /* between calls, it does nothing */
  assert_true(solves_exactly(study, 2, 3));
  pb_context_free(context);
}

static void a_context_works_after_its_callback_cancels(void **state) {
  (void)state;
  cancel_each_call(false);
}

static void a_context_works_after_another_thread_cancels(void **state) {
  (void)state;
  cancel_each_call(true);
}

/* ---- Threads ---- */

typedef struct {
  const char *const *arguments;
  Path folder;
  const char *setting;
  double n0;
  bool forces, exact;
  pb_result result;
  char error[512];
} Client;

static void *run_as_client(void *data) {
  Client *client = data;
  pb_context *context = pb_context_new();
  pb_set_option(context, "force", client->forces ? "true" : "false");
  client->result = pb_run(context, STUDY, NULL, client->arguments, client->folder.text);
  snprintf(client->error, sizeof client->error, "%s", pb_error(context));
  pb_context_free(context);
  return NULL;
}

static void *evaluate_and_run(void *data) {
  Client *client = data;
  pb_context *context = pb_context_new();
  pb_study *study = NULL;
  pb_set_option(context, "set", client->setting);
  client->exact = pb_load(context, STUDY, NULL, NULL, &study) == PB_OK;
  for (int i = 0; i < 300 && client->exact; i++) {
    double b = 0.5 + i / 200.0, outputs[TIMES];
    client->exact = pb_evaluate(study, BOTH_NAMES, 1, &b, 1, outputs, NULL, NULL) == PB_OK &&
                    is_exact(outputs, b, client->n0);
  }
  pb_context_free(context);
  return run_as_client(client);
}

static void side_by_side(void *(*work)(void *), Client clients[2]) {
  pthread_t threads[2];
  for (size_t i = 0; i < 2; i++)
    assert_int_equal(pthread_create(&threads[i], NULL, work, &clients[i]), 0);
  for (size_t i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}

/* Removes a client's results, and checks that it gets the same when it runs alone. */
static void assert_same_alone(Client client) {
  uint64_t files = folder_hash(client.folder.text);
  remove_tree(client.folder.text);
  run_as_client(&client);
  assert_int_equal(client.result, PB_OK);
  assert_int_equal(folder_hash(client.folder.text), files);
  remove_tree(client.folder.text);
}

static void two_threads_keep_their_options_and_results_apart(void **state) {
  (void)state;
  Client clients[] = {{SOBOL, in_scratch("first"), "n0=1.5", .n0 = 1.5},
                      {FIT, in_scratch("second"), "n0=3", .n0 = 3}};
  side_by_side(evaluate_and_run, clients);
  for (size_t i = 0; i < 2; i++) {
    assert_true(clients[i].exact && clients[i].result == PB_OK);
    assert_same_alone(clients[i]);
  }
}

static void of_two_that_race_for_a_folder_one_wins(void **state) {
  (void)state;
  for (int round = 0; round < 6; round++) {
    Client client = {round % 2 ? FIT : SOBOL, .folder = in_scratch("contested")};
    Client clients[] = {client, client};
    side_by_side(run_as_client, clients);
    size_t loser = clients[0].result == PB_OK;
    assert_int_equal(clients[!loser].result, PB_OK);
    assert_int_equal(clients[loser].result, PB_INPUT_ERROR);
    assert_same_alone(client);
  }
}

static int let_rival_run(void *data, const char *stage, uint64_t done, uint64_t total,
                         double left) {
  (void)done, (void)total, (void)left;
  Client *rival = data;
  pthread_t thread;
  if (stage && rival->result == PB_CANCELLED &&
      pthread_create(&thread, NULL, run_as_client, rival) == 0)
    pthread_join(thread, NULL);
  return 0;
}

static void a_folder_in_use_cannot_be_forced(void **state) {
  (void)state;
  for (int pair = 0; pair < 4; pair++) {
    Client owner = {pair % 2 ? FIT : SOBOL, .folder = in_scratch("in use")};
    Client rival = {pair / 2 ? FIT : SOBOL, owner.folder, .forces = true, .result = PB_CANCELLED};
    pb_context *context = pb_context_new();
    pb_on_progress(context, let_rival_run, &rival);
    pb_result result = pb_run(context, STUDY, NULL, owner.arguments, owner.folder.text);
    pb_context_free(context);
    if (result != PB_OK || rival.result != PB_INPUT_ERROR || !strstr(rival.error, "another run"))
      fail_msg("%s ended with %d, and its rival %s with %d: %s", owner.arguments[0], result,
               rival.arguments[0], rival.result, rival.error);
    assert_same_alone(owner);
  }
}

/* ---- Memory ---- */

/* The names change with each call, the number of points with every fourth, and the values drift. */
static void evaluate_variously(pb_study *study, int call) {
  static const char *const names[] = {"n0", "b", "unused", "n0"};
  size_t first = call % 3, count = 1 + call / 4 % 5;
  double values[5][2], outputs[5][TIMES];
  for (size_t i = 0; i < count; i++) {
    values[i][0] = 0.5 + call * 5e-4;
    values[i][1] = 1 + (double)i / 4;
  }
  if (call % 100 == 0)
    assert_int_equal(pb_evaluate(study, names, 4, values[0], 1, outputs[0], NULL, NULL),
                     PB_INPUT_ERROR);
  assert_int_equal(pb_evaluate(study, names + first, 2, values[0], count, outputs[0], NULL, NULL),
                   PB_OK);
  const double *last = values[count - 1];
  double b[] = {last[1], last[0], 1.25}, n0[] = {last[0], 2, last[1]};
  assert_true(is_exact(outputs[count - 1], b[first], n0[first]));
}

static void assert_growth_below(double before, double most) {
  double growth = heap_bytes() - before;
  if (growth >= most) fail_msg("the heap grew by %.0f bytes", growth);
}

static void ten_thousand_calls_do_not_grow_the_heap(void **state) {
  (void)state;
  enum { CALLS = 10000, WARMING_STRIDE = 19 };
  pb_context *context = pb_context_new();
  pb_study *study = loaded(context);
  /* A study may keep one more program when the values first outgrow its ranges. */
  for (int call = 0; call < CALLS; call += WARMING_STRIDE) evaluate_variously(study, call);
  double before = heap_bytes();
  for (int call = 0; call < CALLS; call++) assert_true(solves_exactly(study, 0.6, 1));
  assert_growth_below(before, 4 * CALLS); /* the smallest block has 32 bytes */
  for (int call = 0; call < CALLS; call++) evaluate_variously(study, call);
  assert_growth_below(before, 8 * CALLS);
  pb_context_free(context);
}

static void loads_and_runs_do_not_grow_the_heap(void **state) {
  (void)state;
  enum { WARMING = 10, ROUNDS = 20 };
  pb_context *context = pb_context_new();
  pb_set_option(context, "force", "true");
  double before = 0;
  for (int round = 0; round < WARMING + ROUNDS; round++) {
    if (round == WARMING) before = heap_bytes();
    pb_study *study = loaded(context);
    assert_true(solves_exactly(study, 1, 1));
    pb_study_free(study);
    assert_int_equal(
        pb_run(context, STUDY, NULL, round % 2 ? FIT : SOBOL, in_scratch("again").text), PB_OK);
  }
  assert_growth_below(before, 2000 * ROUNDS);
  pb_context_free(context);
}

int main(int argc, char **argv) {
  if (argc > 1) cmocka_set_test_filter(argv[1]);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_german_process_is_left_alone_and_gets_the_same_bits),
      cmocka_unit_test(a_study_describes_itself_and_keeps_its_volume),
      cmocka_unit_test(a_failed_instance_spoils_no_other),
      cmocka_unit_test(null_handles_are_harmless),
      cmocka_unit_test(bad_arguments_are_named),
      cmocka_unit_test(a_context_works_after_its_callback_cancels),
      cmocka_unit_test(a_context_works_after_another_thread_cancels),
      cmocka_unit_test(two_threads_keep_their_options_and_results_apart),
      cmocka_unit_test(of_two_that_race_for_a_folder_one_wins),
      cmocka_unit_test(a_folder_in_use_cannot_be_forced),
      cmocka_unit_test(ten_thousand_calls_do_not_grow_the_heap),
      cmocka_unit_test(loads_and_runs_do_not_grow_the_heap)};
  return cmocka_run_group_tests(tests, scratch_create, scratch_remove);
}
