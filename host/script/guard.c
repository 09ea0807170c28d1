#include "script/guard.h"

#include "base/limits.h"
#include "base/memory.h"

#include <lauxlib.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* How long a script that is past its time may take to unwind. */
static const double grace_seconds = 1;

struct Guard {
  const char *name;
  lua_State *L;
  double bytes, most_bytes;
  size_t refused_size; /* Lua asks again after collecting garbage, and that may succeed */
  atomic_bool out_of_memory, out_of_time;
  pthread_t watchdog;
  pthread_mutex_t lock;
  pthread_cond_t finishing;
  bool closing, finished; /* under the lock */
};

static Guard *guard_of(lua_State *L) {
  void *guard = NULL;
  lua_getallocf(L, &guard);
  return guard;
}

bool guard_check(const Guard *guard, Error *error) {
  if (!guard->out_of_memory && !guard->out_of_time) return true;
  Limit limit = guard->out_of_memory ? LIMIT_SCRIPT_MB : LIMIT_SCRIPT_SECONDS;
  return fail_input(error,
                    "the script passed the limit of %g %s; if it is not a runaway loop, raise the "
                    "limit with --limit %s=VALUE",
                    limit_value(limit), guard->out_of_memory ? "MB of memory" : "seconds",
                    limit_name(limit));
}

static void stop_script(lua_State *L, lua_Debug *frame) {
  (void)frame;
  Error error;
  if (guard_check(guard_of(L), &error)) {
    lua_sethook(L, NULL, 0, 0);
    return;
  }
  lua_pushstring(L, error.message);
  lua_error(L);
}

/* Lua allows this at any moment, even from a signal handler; until then no hook slows it. */
static void interrupt(Guard *guard) {
  if (guard->L && !guard->closing) lua_sethook(guard->L, stop_script, LUA_MASKCOUNT, 1);
}

static void *allocate_within_limit(void *data, void *block, size_t old_size, size_t size) {
  enum { OVERHEAD = 16 }; /* what malloc adds to a block */
  Guard *guard = data;
  double growth = (size ? (double)size + OVERHEAD : 0) - (block ? (double)old_size + OVERHEAD : 0);
  if (size == 0) {
    free(block);
    guard->bytes += growth;
    return NULL;
  }
  if (growth > 0 && guard->bytes + growth > guard->most_bytes) {
    guard->refused_size = guard->out_of_memory ? 0 : size;
    guard->out_of_memory = true;
    interrupt(guard);
    return NULL;
  }
  if (size == guard->refused_size) {
    guard->out_of_memory = false;
    guard->refused_size = 0;
  }
  void *resized = realloc(block, size);
  if (resized) guard->bytes += growth;
  return resized;
}

static bool finishes_within(Guard *guard, double seconds) {
  struct timespec deadline;
  clock_gettime(CLOCK_MONOTONIC, &deadline);
  double end = (double)deadline.tv_nsec * 1e-9 + fmin(seconds, 1e9);
  deadline.tv_sec += (time_t)end;
  deadline.tv_nsec = (long)((end - floor(end)) * 1e9);
  while (!guard->finished)
    if (pthread_cond_timedwait(&guard->finishing, &guard->lock, &deadline) != 0) break;
  return guard->finished;
}

static void *watch(void *data) {
  Guard *guard = data;
  pthread_mutex_lock(&guard->lock);
  if (!finishes_within(guard, limit_value(LIMIT_SCRIPT_SECONDS))) {
    guard->out_of_time = true;
    interrupt(guard);
    Error error;
    if (!finishes_within(guard, grace_seconds) && !guard_check(guard, &error)) {
      dprintf(fileno(stderr), "pbsweep: %s: %s\n", guard->name, error.message);
      _Exit(ERROR_INPUT);
    }
  }
  pthread_mutex_unlock(&guard->lock);
  return NULL;
}

static void discard(Guard *guard) {
  pthread_cond_destroy(&guard->finishing);
  pthread_mutex_destroy(&guard->lock);
  release(guard);
}

Guard *guard_open(const char *name, Error *error) {
  Guard *guard = allocate(1, sizeof *guard);
  guard->name = name;
  guard->most_bytes = limit_value(LIMIT_SCRIPT_MB) * 1e6;
  pthread_condattr_t monotonic;
  pthread_condattr_init(&monotonic);
  pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
  pthread_cond_init(&guard->finishing, &monotonic);
  pthread_condattr_destroy(&monotonic);
  pthread_mutex_init(&guard->lock, NULL);

  guard->L = lua_newstate(allocate_within_limit, guard);
  if (guard->L && pthread_create(&guard->watchdog, NULL, watch, guard) == 0) return guard;
  if (guard_check(guard, error)) error_set(error, ERROR_RUN, "out of memory for the script");
  if (guard->L) lua_close(guard->L);
  discard(guard);
  return NULL;
}

lua_State *guard_state(const Guard *guard) { return guard->L; }

static void raise_flag(Guard *guard, bool *flag) {
  pthread_mutex_lock(&guard->lock);
  *flag = true;
  pthread_cond_signal(&guard->finishing);
  pthread_mutex_unlock(&guard->lock);
}

void guard_close(Guard *guard) {
  /* Closing runs the script's finalisers, so the watchdog stays until it is over. */
  raise_flag(guard, &guard->closing);
  lua_close(guard->L);
  raise_flag(guard, &guard->finished);
  pthread_join(guard->watchdog, NULL);
  discard(guard);
}
