/* Scripts in a host that does not offer to end its process. */
#include "base/clock.h"
#include "base/context.h"
#include "base/files.h"
#include "base/text.h"
#include "methods/registry.h"
#include "model/lowering/process.h"
#include "script/pattern_trial.h"
#include "script/sandbox.h"

#include <lauxlib.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

static Error error;

/* A study of y(p), with parameters a and b. */
static Study *load(const char *before, const char *law, const char *analysis, bool keeps_script,
                   Notes *notes) {
  char *text = format_string("%s local pb = require 'pbsweep'\n"
                             "local function y(p) %s end\n"
                             "return pb.study { analysis = %s, model = pb.model {\n"
                             "  parameters = { a = 1, b = 2 }, outputs = { y = y } } }",
                             before, law, analysis);
  StudyRequest request = {.path = "study.lua", .text = text, .keeps_script = keeps_script};
  Study *study = study_load(&request, notes, &error);
  release(text);
  return study;
}

static void assert_failure(ErrorKind kind, const char *words) {
  if (error.kind != kind || !strstr(error.message, words)) fail_msg("%s", error.message);
}

static int reset(void **state) {
  (void)state;
  limits_reset(context_current()->limits);
  context_current()->cancelled = false;
  return 0;
}

static void endless_scripts_are_stopped(void **state) {
  (void)state;
  static const char *const runaways[] = {
      "loop()",
      "while true do pcall(loop) end",
      "while true do xpcall(loop, loop) end",
      "xpcall(error, loop)",
      "while true do coroutine.resume(coroutine.create(loop)) end",
      "local function f(n) for _ = 1, n do coroutine.wrap(f)(n - 1) end end f(25)",
      "local _ <close> = setmetatable({}, { __close = loop }) loop()",
      "coroutine.wrap(function() local _ <close> = setmetatable({}, { __close = loop }) loop() "
      "end)()",
      "kept = setmetatable({}, { __gc = loop })",
      "setmetatable({}, { __gc = loop }) collectgarbage()",
      "local meta = { __gc = true } setmetatable({}, meta) meta.__gc = loop",
      "('a'):rep(60):find(('a*'):rep(30) .. 'b')",
      "('a'):rep(60):match(('a?'):rep(60) .. ('a'):rep(60))",
      "('a'):rep(60):gsub(('(a-)'):rep(30) .. 'b', '')",
      "for _ in ('b' .. ('a'):rep(60)):gmatch(('a*'):rep(30) .. 'b') do end",
      "('('):rep(1e6):find '%b()'",
      "('a'):rep(1e7):find(('a'):rep(5e6) .. 'b', 1, true)",
      "('a'):rep(1e6):gsub('', ('%0'):rep(1e6))",
      "table.move({}, 1, 1 << 60, 2)",
      "table.insert(long, 1, 0)",
      "table.remove(long, 1)",
      "table.concat(setmetatable({}, { __index = type }), '', 1, 1 << 60)",
      "local t, s = {}, ('a'):rep(1e6) for i = 1, 1e5 do t[i] = s end table.sort(t)",
      "while true do (''):rep(1 << 60) end",
      "load(function() return ' ' end)"};
  assert_true(limit_set("script_seconds", 0.1, &error));
  for (size_t i = 0; i < COUNT_OF(runaways); i++) {
    char *script = format_string("local function loop() while true do end end\n"
                                 "local long = setmetatable({}, { __len = function() "
                                 "return 1 << 60 end });\n%s",
                                 runaways[i]);
    double start = wall_seconds();
    if (load(script, "return p.a", "nil", false, NULL) || wall_seconds() - start > 5)
      fail_msg("not stopped in time: %s", runaways[i]);
    assert_failure(ERROR_INPUT, "passed the limit of 0.1 seconds");
    release(script);
  }
}

/* The expected values are those of Lua's manual. */
static void the_replaced_functions_do_as_luas_own(void **state) {
  (void)state;
  Study *study = load(
      "local t = { 3, 1, 2 } table.sort(t) table.insert(t, 2, 9) assert(table.remove(t, 1) == 1)\n"
      "assert(table.concat(t) == '923' and table.concat(table.move(t, 1, 3, 2)) == '9923')\n"
      "assert(table.concat(table.move(t, 3, 4, 1)) == '2323' and not table.remove({}, 0))\n"
      "assert(not pcall(table.insert, t, 6, 0) and not pcall(table.remove, t, 6))\n"
      "assert(('abc'):gsub('%w', '%0%0', 2) == 'aabbc' and ('a.b'):gmatch('%a', 2)() == 'b')\n"
      "assert((''):rep(3, '-') == '--' and (''):rep(1 << 60) == '')\n"
      "local f = coroutine.wrap(function(a) error(a + coroutine.yield(a, 2), 0) end)\n"
      "assert(select(2, f(1)) == 2 and select(2, pcall(f, 4)) == 5)\n"
      "local runs, meta = 0, {} function meta.__gc(dead) runs = runs + dead[1] end\n"
      "assert(getmetatable(setmetatable(setmetatable({ 1 }, meta), meta)).__gc)\n"
      "collectgarbage() collectgarbage() assert(runs == 1)\n"
      "assert(not getmetatable(io.open '/dev/null') and not getmetatable(1 | 'pbsweep =='))",
      "return p.a", "nil", false, NULL);
  if (!study) fail_msg("%s", error.message);
  study_free(study);
}

static void append_pieces(Text *text, const char *const *pieces, size_t count, unsigned *seed) {
  text->length = 0;
  text_append(text, "");
  for (int left = rand_r(seed) % 8; left > 0; left--)
    text_append(text, pieces[(size_t)rand_r(seed) % count]);
}

static int compare_searches(lua_State *L) {
  static const char *const letters[] = {"a", "a", "b", "B", "1", " ", "(", ")", "-", "]"};
  static const char *const items[] = {
      "a",      "b", ".", "%a", "%D",  "%u", "%s",   "*",    "+",     "-",
      "?",      "(", ")", "()", "(.)", "%1", "%b()", "%baa", "[a-c]", "[^%a]",
      "%f[%l]", "[", "]", "^",  "$",   "%",  "%f",   "%b",   "(a*)",  "[]-]"};
  Text *subject = sandbox_push_text(L), *pattern = sandbox_push_text(L);
  lua_getglobal(L, "string");
  lua_getfield(L, -1, "gsub");
  lua_getupvalue(L, -1, 1); /* Lua's own */
  int gsub = lua_gettop(L);
  for (unsigned i = 0, seed = 1; i < 100000; i++) {
    append_pieces(subject, letters, COUNT_OF(letters), &seed);
    append_pieces(pattern, items, COUNT_OF(items), &seed);
    if (*pattern->data == '^') continue;
    PatternTrial trial = {L,
                          subject->data,
                          subject->data + subject->length,
                          pattern->data,
                          pattern->data + pattern->length,
                          .position = subject->data};
    lua_Integer matches = 0;
    while (trial_next_match(&trial)) matches++;
    lua_pushvalue(L, gsub);
    lua_pushstring(L, subject->data);
    lua_pushstring(L, pattern->data);
    lua_pushliteral(L, "");
    bool raised = lua_pcall(L, 3, 2, 0) != LUA_OK;
    if (raised != trial.malformed || (!raised && lua_tointeger(L, -1) != matches))
      luaL_error(L, "they differ on '%s' in '%s'", pattern->data, subject->data);
    lua_settop(L, gsub);
  }
  return 0;
}

static void a_trial_finds_what_lua_finds(void **state) {
  (void)state;
  if (!sandbox_run("patterns", NULL, compare_searches, NULL, &error)) fail_msg("%s", error.message);
}

/* With b varied from 3 to 4. */
static bool record_for_b(Study *study, Hash *fingerprint) {
  Problem problem = study->problem;
  problem.varied = (const size_t[]){1};
  problem.varied_count = 1;
  bool ok = study_record(study, &problem, (Probes){(const double[]){3, 4}, 2}, &error);
  assert_true(ok == (problem.process != NULL));
  if (ok) process_free(problem.process);
  *fingerprint = problem.fingerprint;
  return ok;
}

static void recording_again_equals_loading_afresh(void **state) {
  (void)state;
  /* A loop's limit is a plain number if it is not varied. */
  const char *law = "warn 'once' local y = 0 for _ = 1, p.a do y = y + p.b end return y";
  Notes notes = {0};
  Study *kept = load("", law, "nil", true, &notes);
  Study *fresh = load("", law, "pb.sweep { b = { 3, 4 } }", false, NULL);
  notes_free(&notes);
  Hash again;
  assert_true(record_for_b(kept, &again));
  assert_memory_equal(&again, &fresh->problem.fingerprint, sizeof again);
  assert_memory_not_equal(&again, &kept->problem.fingerprint, sizeof again);
  assert_int_equal(notes.count, 0);
  study_free(kept);
  study_free(fresh);
}

static void a_law_finds_its_file_as_it_was(void **state) {
  (void)state;
  char path[] = "/tmp/pbsweep-test-XXXXXX";
  close(mkstemp(path));
  assert_true(file_write_atomic(path, "5", 1, &error));
  char *law = format_string("return p.b * io.open('%s'):read 'n'", path);
  Study *study = load("", law, "nil", true, NULL);
  unlink(path);
  Hash again;
  assert_true(record_for_b(study, &again));
  assert_memory_equal(&again, &study->problem.fingerprint, sizeof again);
  study_free(study);
  release(law);
}

static int allocate_too_much(lua_State *L) {
  (void)L;
  release(allocate(SIZE_MAX, 2));
  return 0;
}

static int set_fault(lua_State *L) {
  lua_register(L, "allocate_too_much", allocate_too_much);
  if (luaL_loadstring(L, lua_touserdata(L, 1)) != LUA_OK) return lua_error(L);
  lua_setglobal(L, "fault");
  return 0;
}

static bool fail_and_recover(void *unused, Error *outer) {
  (void)unused;
  (void)outer;
  static const struct {
    const char *fault, *message;
    ErrorKind kind;
  } cases[] = {
      {"return nil + 1", "cannot be compiled", ERROR_INPUT},
      {"while true do end", "script_seconds", ERROR_INPUT},
      {"local s = 'x' while true do s = s .. s end", "script_mb", ERROR_INPUT},
      {"pcall(allocate_too_much)", "out of memory", ERROR_RUN},
      {"coroutine.resume(coroutine.create(allocate_too_much))", "out of memory", ERROR_RUN},
      {"", "interrupted", ERROR_RUN}};
  Study *study = load("function fault() end", "fault() return p.b", "nil", true, NULL);
  assert_true(limit_set("script_seconds", 0.5, &error) && limit_set("script_mb", 10, &error));
  for (size_t i = 0; i < COUNT_OF(cases); i++) {
    Hash again;
    assert_true(sandbox_call(study->sandbox, set_fault, (void *)cases[i].fault, &error));
    context_current()->cancelled = !*cases[i].fault;
    assert_false(record_for_b(study, &again));
    assert_failure(cases[i].kind, cases[i].message);
    context_current()->cancelled = false;
    assert_true(sandbox_call(study->sandbox, set_fault, "", &error));
    assert_true(record_for_b(study, &again));
    assert_memory_equal(&again, &study->problem.fingerprint, sizeof again);
  }
  study_free(study);
  return true;
}

static void a_failure_leaves_the_study_usable(void **state) {
  (void)state;
  Context *context = context_new();
  assert_true(context_run(context, fail_and_recover, NULL, &error));
  context_free(context);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test_teardown(endless_scripts_are_stopped, reset),
                                     cmocka_unit_test(the_replaced_functions_do_as_luas_own),
                                     cmocka_unit_test(a_trial_finds_what_lua_finds),
                                     cmocka_unit_test(recording_again_equals_loading_afresh),
                                     cmocka_unit_test(a_law_finds_its_file_as_it_was),
                                     cmocka_unit_test(a_failure_leaves_the_study_usable)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
