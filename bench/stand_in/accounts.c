/* Where the process's CPU time goes. At its end this writes the accounts as JSON to the file that
 * STAND_IN_REPORT names. */
#include "stand_in.h"

#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

/* In nanoseconds. */
static atomic_int_fast64_t own_total, locked_total, writing_total;
static _Thread_local int64_t own_by_thread, own_began_at, locked_at;
static _Thread_local int locks_held;
static _Thread_local bool is_main;
static bool watches_locks;

double seconds_on(int clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int64_t thread_time(void) { return (int64_t)(1e9 * seconds_on(CLOCK_THREAD_CPUTIME_ID)); }
static int64_t host_time(void) { return thread_time() - own_by_thread; }

void own_work_begin(void) { own_began_at = thread_time(); }

void own_work_end(void) {
  int64_t spent = thread_time() - own_began_at;
  own_by_thread += spent;
  own_total += spent;
}

/* Reading the clock takes longer than most locks are held, so its cost is taken off. That is found
 * from a reading with warm caches, which errs on the low side. */
static void begin_locked_time(void) {
  host_time();
  int64_t before = host_time(), now = host_time();
  locked_at = now + (now - before);
}

#define NEXT(name)                                                                                 \
  static __typeof__(&name) _Atomic next;                                                           \
  if (!next) next = (__typeof__(&name))dlsym(RTLD_NEXT, #name)

/* The main thread's time all counts as serial, so its locks are not watched. */
static bool is_watched(void) { return watches_locks && !is_main; }

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
int pthread_mutex_lock(pthread_mutex_t *mutex) {
  NEXT(pthread_mutex_lock);
  int code = next(mutex);
  if (is_watched() && !locks_held++) begin_locked_time();
  return code;
}

int pthread_mutex_unlock(pthread_mutex_t *mutex) {
  NEXT(pthread_mutex_unlock);
  if (is_watched() && locks_held && !--locks_held) locked_total += host_time() - locked_at;
  return next(mutex);
}

/* Threads write one file side by side in this way, but a file system may make them take turns. */
ssize_t pwrite(int file, const void *bytes, size_t count, off_t offset) {
  NEXT(pwrite);
  int64_t start = thread_time();
  ssize_t written = next(file, bytes, count, offset);
  writing_total += thread_time() - start;
  return written;
}

/* STAND_IN_CORES makes the machine seem to have that many. */
int sched_getaffinity(pid_t process, size_t size, cpu_set_t *cores) {
  NEXT(sched_getaffinity);
  const char *count = getenv("STAND_IN_CORES");
  if (!count) return next(process, size, cores);
  CPU_ZERO_S(size, cores);
  for (size_t core = strtoul(count, NULL, 10); core > 0; core--) CPU_SET_S(core - 1, size, cores);
  return 0;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

__attribute__((constructor)) static void open_accounts(void) {
  is_main = true;
  watches_locks = getenv("STAND_IN_LOCKS") != NULL;
}

__attribute__((destructor)) static void write_accounts(void) {
  const char *path = getenv("STAND_IN_REPORT");
  CardRecord card = card_record();
  FILE *file = path && card.parts ? fopen(path, "w") : NULL;
  if (!file) return;
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  double own = 1e-9 * (double)own_total;
  const struct {
    const char *name;
    double value;
  } entries[] = {
      {"instances", (double)card.instances},
      {"parts", (double)card.parts},
      {"largest_part", (double)card.largest_part},
      {"parts_queued_ahead", (double)card.parts_queued_ahead},
      {"busy", card.busy_seconds},
      {"own_cpu", own},
      {"host_cpu", seconds_on(CLOCK_PROCESS_CPUTIME_ID) - own},
      {"system_cpu", (double)usage.ru_stime.tv_sec + 1e-6 * (double)usage.ru_stime.tv_usec},
      {"main_cpu", 1e-9 * (double)host_time()},
      {"locked_cpu", 1e-9 * (double)locked_total},
      {"shared_file_cpu", 1e-9 * (double)writing_total}};
  for (size_t i = 0; i < sizeof entries / sizeof *entries; i++)
    fprintf(file, "%s\"%s\": %.12g", i ? ", " : "{", entries[i].name, entries[i].value);
  fputs("}\n", file);
  fclose(file);
}
