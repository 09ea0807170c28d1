/* The engine as a guest in a process: what it shares, what it leaves behind, and how it recovers.
 * The model is a constant kernel b, for which N = 1 / (1 + b t / 2). */
#include "base/clock.h"
#include "base/context.h"
#include "base/text.h"
#include "device/operations.h"
#include "engine/engine.h"
#include "methods/registry.h"

#include <fenv.h>
#include <locale.h>
#include <malloc.h>
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

enum { THREADS = 3, MANY = 20000 /* instances, which make several parts */ };

static const char STUDY[] =
    "local pb = require 'pbsweep'\n"
    "return pb.study { times = { 2 }, outputs = { 'number' },\n"
    "  analysis = pb.sample { vary = pb.around(0.5), samples = 4 },\n"
    "  model = pb.model { parameters = { b = 1 },\n"
    "    grid = pb.grid.geometric { d_min = 1, shape_factor = 1, classes = 12 },\n"
    "    initial = pb.psd.monodisperse { d = 1.2, number = 1 },\n"
    "    aggregation = { kernel = function(_, _, p) return p.b end } } }\n";

/* The real device behind a table that counts some operations, and can fail any one of them. */
typedef enum { FAULT_ERROR, FAULT_MEMORY, FAULT_CANCEL } FaultKind;
static const DeviceOperations *real;
static atomic_int connections, builds, waits, calls, failing_call;
static atomic_bool in_flight;
static FaultKind fault;

static bool passes(Error *error) {
  if (++calls != failing_call) return true;
  if (fault == FAULT_MEMORY) out_of_memory(1);
  if (fault == FAULT_CANCEL) context_current()->cancelled = true;
  return fault == FAULT_CANCEL || fail_run(error, "a planned fault");
}

static DeviceConnection *watched_connect(const DeviceInfo *device, Error *error) {
  connections++;
  return real->connect(device, error);
}

static DeviceProgram *watched_build(DeviceConnection *connection, const char *source,
                                    Error *error) {
  builds++;
  return real->build(connection, source, error);
}

static DeviceKernel *watched_kernel(DeviceProgram *program, const char *name, Error *error) {
  return passes(error) ? real->create_kernel(program, name, error) : NULL;
}

static DeviceBuffer *watched_buffer(DeviceQueue *queue, size_t bytes, const void *content,
                                    bool *too_large, Error *error) {
  return passes(error) ? real->create_buffer(queue, bytes, content, too_large, error) : NULL;
}

static bool watched_launch(DeviceQueue *queue, const KernelLaunch *launch, Error *error) {
  in_flight = true;
  return passes(error) && real->launch(queue, launch, error);
}

static bool watched_read(DeviceQueue *queue, DeviceBuffer *from, void *to, size_t bytes,
                         Error *error) {
  waits++;
  return passes(error) && real->read(queue, from, to, bytes, error);
}

static bool watched_fetch(DeviceQueue *queue, DeviceMark *after, DeviceBuffer *from, void *to,
                          size_t bytes, Error *error) {
  waits++;
  return passes(error) && real->fetch(queue, after, from, to, bytes, error);
}

static bool watched_send(DeviceQueue *queue, DeviceBuffer *to, const void *from, size_t bytes,
                         Error *error) {
  return passes(error) && real->send(queue, to, from, bytes, error);
}

static DeviceMark *watched_mark(DeviceQueue *queue, Error *error) {
  return passes(error) ? real->mark(queue, error) : NULL;
}

static bool watched_await(DeviceQueue *queue, Error *error) {
  waits++;
  return passes(error) && real->await_fetches(queue, error);
}

static void watched_drain(DeviceQueue *queue) {
  real->drain(queue);
  in_flight = false;
}

static DeviceInfo watch(DeviceInfo device) {
  static DeviceOperations watched;
  real = device.operations;
  watched = *real;
  watched.connect = watched_connect;
  watched.build = watched_build;
  watched.create_kernel = watched_kernel;
  watched.create_buffer = watched_buffer;
  watched.launch = watched_launch;
  watched.read = watched_read;
  watched.fetch = watched_fetch;
  watched.send = watched_send;
  watched.mark = watched_mark;
  watched.await_fetches = watched_await;
  watched.drain = watched_drain;
  device.operations = &watched;
  device.shares_host_memory = false; /* so that transfers go as they would to a card */
  connections = 0;
  builds = 0;
  return device;
}

typedef struct Job Job;
struct Job {
  bool (*run)(Job *job, Error *error);
  Strategy strategy;
  Problem problem;
  DeviceInfo device;
  bool ok;
  Error error;
};

static bool load_and_run(void *data, Error *error) {
  Job *job = data;
  DeviceList devices = {0};
  bool ok = devices_list(&devices, error) && devices_choose(&devices, NULL, error);
  Study *study =
      ok ? study_load(&(StudyRequest){.path = "tank.lua", .text = STUDY}, NULL, error) : NULL;
  if (study) {
    job->problem = study->problem;
    job->device = devices.items[0];
    ok = job->run(job, error);
    study_free(study);
  }
  release(devices.items);
  return study && ok;
}

static void *run_in_new_context(void *data) {
  Job *job = data;
  Context *context = context_new();
  job->ok = context_run(context, load_and_run, job, &job->error);
  context_free(context);
  return NULL;
}

static void assert_done(const Job *job) {
  if (!job->ok) fail_msg("%s", job->error.message);
}

static void assert_runs(bool (*run)(Job *job, Error *error)) {
  Job job = {.run = run};
  run_in_new_context(&job);
  assert_done(&job);
}

static Engine *open_engine(const Job *job, Error *error) {
  return engine_open(&job->problem, &job->device, (EngineOptions){.strategy = job->strategy}, NULL,
                     error);
}

static bool solves_rightly(Engine *engine, size_t count, Error *error) {
  double *b = allocate(count, sizeof *b), *number = allocate(count, sizeof *number);
  for (size_t i = 0; i < count; i++) b[i] = 0.5 + (double)i / (double)count;
  Batch batch = {.count = count, .values = b, .outputs = number, .status = allocate(count, 1)};
  bool ok = engine_solve(engine, &batch, error);
  for (size_t i = 0; ok && i < count; i++)
    if (!(fabs(number[i] * (1 + b[i]) - 1) < 1e-4))
      ok = fail_run(error, "with b = %g the number is %g", b[i], number[i]);
  release(batch.status);
  release(number);
  release(b);
  return ok;
}

static bool solve_once(Job *job, Error *error) {
  Engine *engine = open_engine(job, error);
  bool ok = engine && solves_rightly(engine, 3, error);
  engine_close(engine);
  return ok;
}

static void on_signal(int number) { (void)number; }

static void *solve_with_own_settings(void *data) {
  Job *job = data;
  sigset_t mask;
  stack_t before, after;
  sigaltstack(NULL, &before);
  sigemptyset(&mask);
  sigaddset(&mask, SIGUSR2);
  pthread_sigmask(SIG_SETMASK, &mask, NULL);
  fesetround(FE_UPWARD);
  run_in_new_context(job);
  pthread_sigmask(SIG_SETMASK, NULL, &mask);
  sigaltstack(NULL, &after);
  if (!sigismember(&mask, SIGUSR2) || sigismember(&mask, SIGINT) || after.ss_sp != before.ss_sp ||
      after.ss_flags != before.ss_flags || fegetround() != FE_UPWARD)
    job->ok = fail_run(&job->error, "the thread's settings have changed");
  return NULL;
}

static Text environment(void) {
  Text text = {0};
  for (char **entry = environ; *entry; entry++) text_printf(&text, "%s\n", *entry);
  return text;
}

/* This must be the first test, since drivers start only once. */
static void first_contexts_on_threads_leave_the_process_as_it_was(void **state) {
  (void)state;
  signal(SIGINT, on_signal);
  struct sigaction actions[NSIG] = {0};
  for (int number = 1; number < NSIG; number++) sigaction(number, NULL, &actions[number]);
  Text before = environment();
  Job jobs[THREADS];
  pthread_t threads[THREADS];
  for (size_t i = 0; i < THREADS; i++) {
    jobs[i] = (Job){.run = solve_once};
    assert_int_equal(pthread_create(&threads[i], NULL, solve_with_own_settings, &jobs[i]), 0);
  }
  for (size_t i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
  for (size_t i = 0; i < THREADS; i++) assert_done(&jobs[i]);
  for (int number = 1; number < NSIG; number++) {
    struct sigaction now = {0};
    sigaction(number, NULL, &now);
    assert_ptr_equal(now.sa_handler, actions[number].sa_handler);
  }
  Text after = environment();
  assert_string_equal(after.data, before.data);
  text_free(&before);
  text_free(&after);
  signal(SIGINT, SIG_DFL);
}

static bool solve_on_thread(void *job, Error *error) { return solve_once(job, error); }

static bool solve_at_several_tolerances(Job *job, Error *error) {
  job->device = watch(job->device);
  Job jobs[THREADS];
  Thread threads[THREADS];
  for (size_t i = 0; i < THREADS; i++) {
    jobs[i] = *job;
    jobs[i].problem.solver.rtol /= (double)(i + 1);
    assert_true(thread_start(&threads[i], solve_on_thread, &jobs[i], error));
  }
  bool ok = true;
  for (size_t i = 0; i < THREADS; i++) ok = thread_join(&threads[i], error) && ok;
  return ok && solve_once(job, error);
}

static void engines_of_a_context_share_the_device_and_the_program(void **state) {
  (void)state;
  assert_runs(solve_at_several_tolerances);
  assert_int_equal(connections, 1);
  assert_int_equal(builds, 1);
}

static bool count_waits(Job *job, Error *error) {
  job->device = watch(job->device);
  waits = 0;
  return solve_once(job, error);
}

static void a_small_batch_is_waited_for_once(void **state) {
  (void)state;
  assert_runs(count_waits);
  assert_int_equal(waits, 1);
}

/* Sets `struck` unless the solve made fewer calls than that. */
static bool recovers(const Job *job, size_t count, int call, bool *struck, Error *error) {
  static const char *const causes[] = {"planned", "out of memory", "interrupted"};
  Engine *engine = open_engine(job, error);
  calls = 0;
  failing_call = call;
  bool solved = solves_rightly(engine, count, error);
  *struck = calls >= call;
  failing_call = 0;
  context_current()->cancelled = false;
  /* A cancellation may come too late to matter. */
  if (fault != FAULT_CANCEL) assert_int_equal(solved, !*struck);
  if (!solved) assert_non_null(strstr(error->message, causes[fault]));
  if (!solved) assert_false(in_flight);
  bool ok = solves_rightly(engine, count, error);
  engine_close(engine);
  return ok;
}

static bool fail_each_call(Job *job, Error *error) {
  job->device = watch(job->device);
  for (fault = FAULT_ERROR; fault <= FAULT_CANCEL; fault++)
    for (size_t count = 1; count <= MANY; count *= MANY) {
      bool struck = true;
      for (int call = 1; struck; call++)
        if (!recovers(job, count, call, &struck, error)) return false;
    }
  return true;
}

static void an_engine_works_after_any_failure(void **state) {
  (void)state;
  assert_runs(fail_each_call);
}

static bool solve_many(void *engine, Error *error) { return solves_rightly(engine, MANY, error); }

/* A fault ends only the call that meets it. */
static bool share_an_engine(Job *job, Error *error) {
  job->device = watch(job->device);
  Engine *engine = open_engine(job, error);
  fault = FAULT_ERROR;
  for (int call = 0; call < 60; call += 7) {
    calls = 0;
    failing_call = call;
    Thread threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
      assert_true(thread_start(&threads[i], solve_many, engine, error));
    int failures = 0;
    for (size_t i = 0; i < THREADS; i++) failures += !thread_join(&threads[i], error);
    assert_int_equal(failures, call > 0 && calls >= call);
    if (failures) assert_non_null(strstr(error->message, "planned"));
  }
  failing_call = 0;
  engine_close(engine);
  return true;
}

static void threads_share_an_engine(void **state) {
  (void)state;
  assert_runs(share_an_engine);
}

static bool time_the_device(Job *job, Error *error) {
  const double pause = 0.2;
  Engine *engine = open_engine(job, error);
  bool ok = solves_rightly(engine, 3, error);
  sleep_seconds(pause); /* before the first part, so it does not count */
  engine_restart_clock(engine);
  double start = wall_seconds();
  ok = ok && solves_rightly(engine, MANY, error);
  sleep_seconds(pause);
  ok = ok && solves_rightly(engine, MANY, error);
  DeviceTime time = engine_device_time(engine);
  assert_true(time.busy > 0 && time.waiting >= pause);
  assert_true(time.busy + time.waiting <= wall_seconds() - start);
  engine_close(engine);
  return ok;
}

static void a_pause_between_batches_counts_as_waiting(void **state) {
  (void)state;
  assert_runs(time_the_device);
}

static double bytes_in_use(void) {
  struct mallinfo2 heap = mallinfo2();
  return (double)(heap.uordblks + heap.hblkhd);
}

static bool open_many_engines(Job *job, Error *error) {
  enum { WARMING = 100, ENGINES = 1000 };
  double before = 0;
  for (int i = 0; i < WARMING + ENGINES; i++) {
    if (i == WARMING) before = bytes_in_use();
    if (!solve_once(job, error)) return false;
  }
  double each = (bytes_in_use() - before) / ENGINES;
  return each < 16 || fail_run(error, "each engine left %.0f bytes", each);
}

static void closed_engines_leave_no_memory(void **state) {
  (void)state;
  assert_runs(open_many_engines);
}

static bool ask_newer_pocl_for_groups(Job *job, Error *error) {
  strcpy(job->device.platform, "Portable Computing Language");
  strcpy(job->device.driver, "5.0");
  job->device.kind = DEVICE_CPU;
  job->strategy = STRATEGY_GROUPS;
  unsetenv("POCL_WORK_GROUP_METHOD");
  assert_null(open_engine(job, error));
  assert_non_null(strstr(error->message, "POCL_WORK_GROUP_METHOD=cbs"));
  assert_non_null(strstr(error->message, "strategy=\"lanes\""));
  setenv("POCL_WORK_GROUP_METHOD", "cbs", true);
  Engine *engine = open_engine(job, error);
  unsetenv("POCL_WORK_GROUP_METHOD");
  bool opened = engine;
  engine_close(engine);
  return opened;
}

static void barriers_on_newer_pocl_need_the_variable(void **state) {
  (void)state;
  assert_runs(ask_newer_pocl_for_groups);
}

/* An argument picks tests by a pattern. */
int main(int argc, char **argv) {
  setlocale(LC_ALL, "");
  if (argc > 1) cmocka_set_test_filter(argv[1]);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(first_contexts_on_threads_leave_the_process_as_it_was),
      cmocka_unit_test(engines_of_a_context_share_the_device_and_the_program),
      cmocka_unit_test(a_small_batch_is_waited_for_once),
      cmocka_unit_test(an_engine_works_after_any_failure),
      cmocka_unit_test(threads_share_an_engine),
      cmocka_unit_test(a_pause_between_batches_counts_as_waiting),
      cmocka_unit_test(closed_engines_leave_no_memory),
      cmocka_unit_test(barriers_on_newer_pocl_need_the_variable)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
