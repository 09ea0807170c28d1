#include "script/guard.h"

#include "base/clock.h"
#include "base/context.h"
#include "base/option_names.h"
#include "script/places.h"
#include "script/watchdog.h"

#include <stdlib.h>

enum { INSTRUCTIONS_PER_POLL = 100, CALLS_PER_POLL = 8 };

struct Guard {
  const char *name;
  lua_State *main, *running;
  double deadline;
  unsigned calls;
  double bytes, most_bytes;
  size_t refused_size; /* Lua asks again after collecting garbage, and that may succeed */
  Error cause;         /* of kind ERROR_NONE until the script is stopped */
  bool needs_place;    /* whether the cause is the script's, and does not yet say where */
  Cleanup on_no_memory;
};

static Guard *guard_of(lua_State *L) {
  void *guard = NULL;
  lua_getallocf(L, &guard);
  return guard;
}

static void describe_limit(Limit limit, Error *error) {
  error_set(error, ERROR_INPUT,
            "the script passed the limit of %g %s; if it is not a runaway loop, raise the limit "
            "with %s",
            limit_value(limit), limit == LIMIT_SCRIPT_MB ? "MB of memory" : "seconds",
            option_entry("limit", limit_name(limit), "VALUE").text);
}

static bool is_stopped(const Guard *guard) { return guard->cause.kind != ERROR_NONE; }

static void stop_at_limit(Guard *guard, Limit limit) {
  if (is_stopped(guard)) return;
  describe_limit(limit, &guard->cause);
  guard->needs_place = true;
}

static void stop_without_memory(Guard *guard) {
  heap_note_loss();
  if (!is_stopped(guard)) error_set(&guard->cause, ERROR_RUN, "out of memory");
}

/* Lua takes this text for a memory error, and so calls no message handler. One that was called
 * from within a hook would run without hooks, and so without a limit. */
static int unwind(lua_State *L) {
  lua_pushliteral(L, "not enough memory");
  return lua_error(L);
}

int guard_stop(lua_State *L, const Error *cause) {
  Guard *guard = guard_of(L);
  if (!is_stopped(guard)) guard->cause = *cause;
  return unwind(L);
}

void guard_poll(lua_State *L) {
  Guard *guard = guard_of(L);
  if (guard->refused_size) stop_at_limit(guard, LIMIT_SCRIPT_MB);
  if (wall_seconds() > guard->deadline) stop_at_limit(guard, LIMIT_SCRIPT_SECONDS);
  if (!is_stopped(guard) && may_go_on(&guard->cause)) return;
  lua_Debug frame;
  if (guard->needs_place && find_users_frame(L, &frame)) {
    error_set(&guard->cause, ERROR_INPUT, "%s:%d: %s", frame.source + 1, frame.currentline,
              guard->cause.message);
    guard->needs_place = false;
  }
  unwind(L);
}

void guard_return_to(lua_State *L) { guard_of(L)->running = L; }

/* Coroutines inherit this hook. */
static void on_call_or_count(lua_State *L, lua_Debug *event) {
  Guard *guard = guard_of(L);
  guard->running = L;
  /* Reading the clock takes longer than most calls. */
  bool is_due = event->event == LUA_HOOKCOUNT || ++guard->calls % CALLS_PER_POLL == 0;
  if (is_due || guard->refused_size || is_stopped(guard)) guard_poll(L);
}

/* Turns the jump of a failed allocate() into Lua's own, which leaves the state sound. */
static void raise_no_memory(void *data) {
  Guard *guard = data;
  cleanup_push(&guard->on_no_memory);
  stop_without_memory(guard);
  unwind(guard->running);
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
  if (growth > 0) {
    bool fits = guard->bytes + growth <= guard->most_bytes;
    if (guard->refused_size && !(fits && size == guard->refused_size))
      stop_at_limit(guard, LIMIT_SCRIPT_MB);
    guard->refused_size = fits ? 0 : size;
    if (!fits) return NULL;
  }
  void *resized = realloc(block, size);
  if (resized)
    guard->bytes += growth;
  else
    stop_without_memory(guard);
  return resized;
}

static bool was_not_stopped(Guard *guard, Error *error) {
  if (guard->refused_size) stop_at_limit(guard, LIMIT_SCRIPT_MB);
  if (!is_stopped(guard)) return true;
  *error = guard->cause;
  return guard->needs_place && fail_input(error, "%s: %s", guard->name, error->message);
}

static void renew_limits(Guard *guard) {
  guard->deadline = wall_seconds() + limit_value(LIMIT_SCRIPT_SECONDS);
  guard->most_bytes = limit_value(LIMIT_SCRIPT_MB) * 1e6;
  guard->refused_size = 0;
  guard->cause.kind = ERROR_NONE;
  guard->needs_place = false;
}

Guard *guard_open(const char *name, Error *error) {
  Guard *guard = allocate(1, sizeof *guard);
  guard->name = name;
  guard->on_no_memory = (Cleanup){.run = raise_no_memory, .data = guard};
  renew_limits(guard);
#if LUA_VERSION_NUM >= 505
  guard->main = lua_newstate(allocate_within_limit, guard, 0); /* the seed of its hashes */
#else
  guard->main = lua_newstate(allocate_within_limit, guard);
#endif
  if (!was_not_stopped(guard, error)) {
    guard_discard(guard);
    return NULL;
  }
  lua_sethook(guard->main, on_call_or_count, LUA_MASKCALL | LUA_MASKCOUNT, INSTRUCTIONS_PER_POLL);
  return guard;
}

lua_State *guard_state(const Guard *guard) { return guard->main; }

static bool enter_lua(Guard *guard, Watchdog *watchdog, Error *error) {
  Error overdue;
  describe_limit(LIMIT_SCRIPT_SECONDS, &overdue);
  error_set(&overdue, ERROR_INPUT, "%s: %s", guard->name, overdue.message);
  if (!watchdog_start(watchdog, guard->deadline, &overdue, error)) return false;
  guard->running = guard->main;
  cleanup_push(&guard->on_no_memory);
  return true;
}

static bool leave_lua(Guard *guard, Watchdog *watchdog, Error *error) {
  cleanup_pop(&guard->on_no_memory);
  watchdog_stop(watchdog);
  return was_not_stopped(guard, error);
}

bool guard_call(Guard *guard, lua_CFunction body, void *data, Error *error) {
  lua_State *L = guard->main;
  Watchdog watchdog;
  renew_limits(guard);
  if (!enter_lua(guard, &watchdog, error)) return false;
  lua_pushcfunction(L, add_place);
  lua_pushcfunction(L, body);
  lua_pushlightuserdata(L, data);
  int status = lua_pcall(L, 1, 0, 1);
  const char *message = lua_type(L, -1) == LUA_TSTRING ? lua_tostring(L, -1) : "the script failed";
  bool ok =
      leave_lua(guard, &watchdog, error) && (status == LUA_OK || fail_input(error, "%s", message));
  lua_settop(L, 0);
  return ok;
}

bool guard_close(Guard *guard, Error *error) {
  Watchdog watchdog;
  bool ok = enter_lua(guard, &watchdog, error);
  if (ok) {
    lua_close(guard->main);
    guard->main = NULL;
    ok = leave_lua(guard, &watchdog, error);
  }
  guard_discard(guard);
  return ok;
}

void guard_discard(Guard *guard) {
  if (!guard) return;
  guard->cause.kind = ERROR_RUN;
  guard->needs_place = false;
  if (guard->main) lua_close(guard->main);
  release(guard);
}
