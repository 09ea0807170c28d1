/* A pattern can backtrack for ever, so each search is tried first where it can be stopped. */
#include "base/limits.h"
#include "script/pattern_trial.h"
#include "script/stoppable.h"

#include <string.h>

/* For the subject and pattern of the running function, from `first` as string.find counts it.
 * False if that is beyond the subject. */
static bool begin_trial(lua_State *L, PatternTrial *trial, lua_Integer first) {
  size_t subject_size = 0, pattern_size = 0;
  const char *subject = luaL_checklstring(L, 1, &subject_size);
  const char *pattern = luaL_checklstring(L, 2, &pattern_size);
  lua_Integer size = (lua_Integer)subject_size;
  lua_Integer offset = first > 0 ? first - 1 : first < 0 && first >= -size ? size + first : 0;
  *trial = (PatternTrial){.L = L,
                          .subject = subject,
                          .subject_end = subject + subject_size,
                          .pattern = pattern,
                          .pattern_end = pattern + pattern_size,
                          .position = subject + (offset <= size ? offset : size)};
  return offset <= size;
}

static void take_anchor(PatternTrial *trial) {
  trial->anchored = *trial->pattern == '^';
  trial->pattern += trial->anchored;
}

static bool is_plain(const PatternTrial *trial) {
  for (const char *at = trial->pattern; at < trial->pattern_end; at++)
    if (*at && strchr("^$*+?.([%-", *at)) return false;
  return true;
}

static int search(lua_State *L, bool may_be_plain) {
  PatternTrial trial;
  if (!begin_trial(L, &trial, luaL_optinteger(L, 3, 1))) return call_original(L);
  if (may_be_plain && (lua_toboolean(L, 4) || is_plain(&trial))) {
    trial_plain_search(&trial);
  } else {
    take_anchor(&trial);
    trial_next_match(&trial);
  }
  return call_original(L);
}

static int find(lua_State *L) { return search(L, true); }
static int match(lua_State *L) { return search(L, false); }

static int gsub(lua_State *L) {
  PatternTrial trial;
  begin_trial(L, &trial, 1);
  take_anchor(&trial);
  /* The captures in a replacement may be empty, so memory does not bound the work on them. */
  size_t size = 0, escapes = 0;
  const char *replacement = lua_type(L, 3) == LUA_TSTRING ? lua_tolstring(L, 3, &size) : "";
  for (size_t i = 0; i < size; i++) escapes += replacement[i] == '%';
  lua_Integer left = luaL_optinteger(L, 4, LUA_MAXINTEGER);
  for (; left > 0 && trial_next_match(&trial); left = trial.anchored ? 0 : left - 1)
    for (size_t i = 0; i < escapes; i++) trial_step(&trial);
  return call_original(L);
}

/* Upvalues: Lua's iterator, which keeps the strings alive, and the trial. */
static int next_match(lua_State *L) {
  PatternTrial *trial = lua_touserdata(L, lua_upvalueindex(2));
  trial->L = L;
  trial->malformed = false;
  trial_next_match(trial);
  lua_settop(L, 0);
  lua_pushvalue(L, lua_upvalueindex(1));
  lua_call(L, 0, LUA_MULTRET);
  return lua_gettop(L);
}

static int gmatch(lua_State *L) {
  PatternTrial trial;
  bool is_within = begin_trial(L, &trial, luaL_optinteger(L, 3, 1));
  call_original(L);
  if (!is_within) return 1;
  *(PatternTrial *)lua_newuserdatauv(L, sizeof trial, 0) = trial;
  lua_pushcclosure(L, next_match, 2);
  return 1;
}

/* Lua would repeat an empty string for ever, and refuse a huge one without naming the limit. */
static int rep(lua_State *L) {
  size_t size = 0, separator_size = 0;
  luaL_checklstring(L, 1, &size);
  double count = luaL_checknumber(L, 2);
  luaL_optlstring(L, 3, "", &separator_size);
  double megabytes = ((double)size + (double)separator_size) * count / 1e6;
  Error error;
  if (megabytes > 1 && !limit_check(LIMIT_SCRIPT_MB, megabytes, &error)) {
    lua_pushstring(L, error.message);
    return lua_error(L);
  }
  if (size + separator_size > 0) return call_original(L);
  luaL_checkinteger(L, 2);
  lua_pushliteral(L, "");
  return 1;
}

void make_strings_stoppable(lua_State *L) {
  static const luaL_Reg functions[] = {{"find", find},     {"match", match}, {"gsub", gsub},
                                       {"gmatch", gmatch}, {"rep", rep},     {NULL, NULL}};
  replace_functions(L, "string", functions);
}
