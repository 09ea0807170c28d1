#include "base/context.h"

#include "base/clock.h"
#include "base/os.h"
#include "base/text.h"

#include <jansson.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static const double PROGRESS_SECONDS = 0.05, LONG_STAGE_SECONDS = 1;
/* Loading a program from a warm cache takes less; the steps of one build have shorter gaps. */
static const double LONG_COMPILE_SECONDS = 0.8, COMPILE_GAP_SECONDS = 0.25;

/* What a thread had before it began to work for a context. */
typedef struct {
  Context *context;
  Heap *heap;
  locale_t locale;
} ThreadState;

static _Thread_local Context *current;
static _Thread_local locale_t clients_locale;

static pthread_once_t process_once = PTHREAD_ONCE_INIT;
static locale_t c_locale;
static json_malloc_t janssons_malloc;
static json_free_t janssons_free;
static Context silent;

/* Left to itself, Jansson answers a failed allocation by leaving a value out of the document. So a
 * context's values lie in its heap, and must be made and freed while a thread works for it. The
 * allocator serves the whole process, so for anyone else these do just what the last did. */
static void *allocate_for_jansson(size_t bytes) {
  return current ? allocate(bytes, 1) : janssons_malloc(bytes);
}

static void release_for_jansson(void *block) { (current ? release : janssons_free)(block); }

static void initialise(Context *context) {
  *context = (Context){.notes_lock = PTHREAD_MUTEX_INITIALIZER,
                       .client_lock = PTHREAD_MUTEX_INITIALIZER,
                       .compiling.lock = PTHREAD_MUTEX_INITIALIZER};
  limits_reset(context->limits);
  heap_open(&context->heap);
}

static void prepare_process(void) {
  json_get_alloc_funcs(&janssons_malloc, &janssons_free);
  json_set_alloc_funcs(allocate_for_jansson, release_for_jansson);
  json_object_seed(0); /* or else the first two threads would race to do it */
  c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  initialise(&silent);
  silent.client.option_style = OPTIONS_AS_FLAGS;
}

static ThreadState switch_to(ThreadState state) {
  ThreadState before = {current, heap_select(state.heap), uselocale(state.locale)};
  current = state.context;
  return before;
}

static bool work_for(Context *context, Work *work, void *data, Error *error) {
  ThreadState before = switch_to((ThreadState){context, &context->heap, c_locale});
  locale_t outer = clients_locale;
  clients_locale = before.locale;
  bool ok = attempt(work, data, error);
  clients_locale = outer;
  switch_to(before);
  return ok;
}

static char *find_cache_folder(void) {
  static const char *const places[][2] = {
      {"PBSWEEP_CACHE", ""}, {"XDG_CACHE_HOME", "/pbsweep"}, {"HOME", "/.cache/pbsweep"}};
  for (size_t i = 0; i < COUNT_OF(places); i++) {
    const char *root = getenv(places[i][0]);
    if (root && *root) return format_string("%s%s", root, places[i][1]);
  }
  return NULL;
}

char *cache_folder(void) {
  if (!current) return find_cache_folder();
  return current->cache_folder ? duplicate_string(current->cache_folder) : NULL;
}

static bool set_cache_folder(void *context, Error *error) {
  (void)error;
  ((Context *)context)->cache_folder = find_cache_folder();
  return true;
}

Context *context_new(void) {
  pthread_once(&process_once, prepare_process);
  Context *context = c_locale ? malloc(sizeof *context) : NULL;
  if (!context) return NULL;
  initialise(context);
  if (work_for(context, set_cache_folder, context, &(Error){0})) return context;
  context_free(context);
  return NULL;
}

static bool close_devices(void *devices, Error *error) {
  (void)error;
  const Attachment *attachment = devices;
  if (attachment->close) attachment->close(attachment->data);
  return true;
}

void context_free(Context *context) {
  if (!context) return;
  work_for(context, close_devices, &context->devices, &(Error){0});
  release(context->cache_folder);
  heap_close(&context->heap);
  pthread_mutex_destroy(&context->notes_lock);
  pthread_mutex_destroy(&context->client_lock);
  pthread_mutex_destroy(&context->compiling.lock);
  free(context);
}

bool context_run(Context *context, Work *work, void *data, Error *error) {
  context->caller = pthread_self();
  context->progress = (Progress){.seconds_left = NAN};
  context->reported_at = wall_seconds();
  return work_for(context, work, data, error);
}

Context *context_current(void) {
  if (current) return current;
  pthread_once(&process_once, prepare_process);
  return &silent;
}

/* A callback finds its thread as the client left it, and has the client to itself. */
static ThreadState begin_callback(Context *context) {
  pthread_mutex_lock(&context->client_lock);
  return switch_to((ThreadState){.locale = clients_locale});
}

static void end_callback(Context *context, ThreadState own) {
  switch_to(own);
  pthread_mutex_unlock(&context->client_lock);
}

void tell(MessageKind kind, const char *format, ...) {
  Context *context = context_current();
  if (!context->client.on_message) return;
  Text text = {0};
  va_list arguments;
  va_start(arguments, format);
  text_vprintf(&text, format, arguments);
  va_end(arguments);
  ThreadState own = begin_callback(context);
  context->client.on_message(context->client.data, kind, text.data);
  end_callback(context, own);
  text_free(&text);
}

double compiling_begin(void) {
  CompileClock *clock = &context_current()->compiling;
  double now = wall_seconds();
  pthread_mutex_lock(&clock->lock);
  if (!clock->waiting++ && now - clock->ended_at > COMPILE_GAP_SECONDS) clock->began_at = now;
  pthread_mutex_unlock(&clock->lock);
  return now;
}

void compiling_end(double began_at) {
  CompileClock *clock = &context_current()->compiling;
  pthread_mutex_lock(&clock->lock);
  clock->waiting--;
  clock->ended_at = wall_seconds();
  clock->seconds += clock->ended_at - began_at;
  pthread_mutex_unlock(&clock->lock);
}

double compiling_seconds(void) {
  CompileClock *clock = &context_current()->compiling;
  pthread_mutex_lock(&clock->lock);
  double seconds = clock->seconds;
  pthread_mutex_unlock(&clock->lock);
  return seconds;
}

static Progress progress_to_show(Context *context, double now) {
  CompileClock *clock = &context->compiling;
  pthread_mutex_lock(&clock->lock);
  bool compiles = clock->waiting && now - clock->began_at >= LONG_COMPILE_SECONDS;
  pthread_mutex_unlock(&clock->lock);
  if (compiles) return (Progress){STAGE_COMPILING, .seconds_left = NAN};
  if (context->progress.only_if_long && now - context->stage_began_at < LONG_STAGE_SECONDS)
    return (Progress){.seconds_left = NAN};
  return context->progress;
}

static void call_on_progress(Context *context) {
  context->reported_at = wall_seconds();
  Progress progress = progress_to_show(context, context->reported_at);
  ThreadState own = begin_callback(context);
  if (!context->client.on_progress(context->client.data, &progress)) context->cancelled = true;
  end_callback(context, own);
}

static bool is_due(const Context *context) {
  return wall_seconds() - context->reported_at >= PROGRESS_SECONDS;
}

void report_progress(Progress progress) {
  Context *context = context_current();
  if (!context->client.on_progress) return;
  bool is_new = progress.stage != context->progress.stage;
  context->progress = progress;
  if (is_new) context->stage_began_at = wall_seconds();
  if (is_new || is_due(context)) call_on_progress(context);
}

bool may_go_on(Error *error) {
  Context *context = context_current();
  if (context->client.on_progress && pthread_equal(context->caller, pthread_self()) &&
      is_due(context))
    call_on_progress(context);
  return !context->cancelled || fail_run(error, "interrupted");
}

static void *run_thread(void *argument) {
  Thread *thread = argument;
  thread->ok = thread->context
                   ? work_for(thread->context, thread->work, thread->data, &thread->error)
                   : attempt(thread->work, thread->data, &thread->error);
  return NULL;
}

bool thread_start(Thread *thread, Work *work, void *data, Error *error) {
  *thread = (Thread){.context = current, .work = work, .data = data};
  return os_thread_start(&thread->handle, run_thread, thread) ||
         fail_run(error, "cannot start a thread: out of memory, or past a limit on threads");
}

bool thread_join(Thread *thread, Error *error) {
  pthread_join(thread->handle, NULL);
  if (!thread->ok && error) *error = thread->error;
  return thread->ok;
}
