#include "script/study.h"

#include "base/attempt.h"
#include "base/files.h"
#include "base/option_names.h"
#include "model/lowering/process.h"
#include "sampling/design_json.h"
#include "script/fields.h"
#include "script/json_values.h"
#include "script/laws.h"
#include "script/measurements.h"
#include "script/probes.h"
#include "script/record_value.h"
#include "script/sandbox.h"

#include <lauxlib.h>
#include <math.h>
#include <stdlib.h>

/* The registry's key for what the library's study.plan returned. */
static const char PLAN[] = "pbsweep.plan";

typedef struct {
  const StudyRequest *request;
  KnownAnalyses analyses;
  Notes *notes;
  size_t text_size;
  Study *study;
} Loading;

static void set_arguments(lua_State *L, const StudyRequest *request) {
  lua_newtable(L);
  for (size_t i = 0; i <= request->argument_count; i++) {
    lua_pushstring(L, i ? request->arguments[i - 1] : request->path);
    lua_rawseti(L, -2, (lua_Integer)i);
  }
  lua_setglobal(L, "arg");
}

static void push_script_result(lua_State *L, const Loading *loading) {
  const StudyRequest *request = loading->request;
  set_arguments(L, request);
  sandbox_load(L, request->path, loading->study->text, loading->text_size);
  luaL_checkstack(L, (int)request->argument_count, "too many arguments");
  for (size_t i = 0; i < request->argument_count; i++) lua_pushstring(L, request->arguments[i]);
  lua_call(L, (int)request->argument_count, 1);
}

static void push_settings(lua_State *L, const StudyRequest *request) {
  lua_newtable(L);
  for (size_t i = 0; i < request->setting_count; i++) {
    lua_pushnumber(L, request->settings[i].value);
    lua_setfield(L, -2, request->settings[i].name);
  }
}

/* The distribution of the option `initial`, or nil. */
static void push_initial(lua_State *L, const StudyRequest *request) {
  if (!request->initial) {
    lua_pushnil(L);
    return;
  }
  const ReadingFlags *flags = &request->reading;
  PsdOptions options = {flags->unit, flags->edge, flags->basis, flags->sample};
  measurements_push(L, request->initial, &options);
}

static void read_parameters(lua_State *L, Problem *problem, Arena *arena) {
  problem->parameter_count = field_list(L, "parameters");
  Parameter *parameters = arena_allocate(arena, problem->parameter_count, sizeof *parameters);
  size_t *varied = arena_allocate(arena, problem->parameter_count, sizeof *varied);
  for (size_t i = 0; i < problem->parameter_count; i++) {
    field_item(L, i);
    parameters[i] = (Parameter){.name = field_string(L, "name", arena),
                                .unit = field_string(L, "unit", arena),
                                .nominal = field_number(L, "value"),
                                .least = field_number(L, "min"),
                                .most = field_number(L, "max")};
    if (field_flag(L, "varied")) varied[problem->varied_count++] = i;
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
  problem->parameters = parameters;
  problem->varied = varied;
}

static void read_outputs(lua_State *L, Problem *problem, Arena *arena) {
  problem->output_count = field_list(L, "outputs");
  Output *outputs = arena_allocate(arena, problem->output_count, sizeof *outputs);
  for (size_t i = 0; i < problem->output_count; i++) {
    field_item(L, i);
    outputs[i] = (Output){field_string(L, "name", arena), field_string(L, "unit", arena),
                          field_flag(L, "over_time")};
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
  problem->outputs = outputs;
}

static void read_meanings(lua_State *L, const char *list, Study *study) {
  size_t count = field_list(L, list);
  for (size_t i = 0; i < count; i++) {
    field_item(L, i);
    const char *name = field_string(L, "name", &study->arena);
    if (lua_getfield(L, -1, "about") == LUA_TSTRING)
      APPEND(study->meanings, study->meaning_count,
             (Meaning){name, arena_string(&study->arena, lua_tostring(L, -1))});
    lua_pop(L, 2);
  }
  lua_pop(L, 1);
}

static void read_labels(lua_State *L, Study *study) {
  study->model_name = field_string(L, "name", &study->arena);
  study->model_about = field_string(L, "about", &study->arena);
  field_require(L, lua_getfield(L, -1, "model") == LUA_TTABLE, "model");
  read_meanings(L, "parameters", study);
  read_meanings(L, "outputs", study);
  study->controlled = field_list(L, "updates") > 0;
  lua_pop(L, 1);
  lua_getfield(L, -1, "units");
  study->time_unit = field_string(L, "time", &study->arena);
  study->volume_unit = field_string(L, "volume", &study->arena);
  lua_pop(L, 2);
}

static void read_problem(lua_State *L, Problem *problem, Arena *arena) {
  read_parameters(L, problem, arena);
  read_outputs(L, problem, arena);
  const double *times = field_numbers(L, "times", &problem->time_count, arena);
  field_require(L, problem->time_count > 0, "times");
  problem->times = times;
  for (size_t i = 0; i < problem->time_count && !problem_is_steady(problem); i++)
    field_require(L, isfinite(times[i]) && (i ? times[i] > times[i - 1] : times[i] >= 0), "times");
  problem->finds_stability = field_flag(L, "finds_stability");
  problem->distributions = field_flag(L, "distributions");
  problem->solver = (SolverSettings){field_number(L, "rtol"), field_number(L, "atol"),
                                     (uint32_t)field_below(L, "max_steps", UINT32_MAX)};
  problem->longest_step = field_number(L, "longest_step");
}

static void read_accuracy(lua_State *L, AccuracyGoal option, Study *study) {
  AccuracyGoal own = {field_number(L, "accuracy"), field_flag(L, "skips_accuracy")};
  study->accuracy = option.target > 0 || option.is_skipped ? option : own;
  study->most_rtol = field_number(L, "most_rtol");
  study->most_atol = field_number(L, "most_atol");
  /* In a mill or an emulsion the slowest mode lies at an end of the grid, and has no limit. */
  study->problem.exempts_stability =
      study->accuracy.target > 0 && field_flag(L, "stability_by_default");
  if (study->problem.exempts_stability)
    notes_add(sandbox_of(L)->notes, NOTE_INFO,
              "stability is held to the accuracy only if `outputs` lists it");
}

static void read_design(lua_State *L, Study *study) {
  const Problem *problem = &study->problem;
  lua_getfield(L, -1, "design");
  Error error;
  DesignBounds bounds = {problem->varied_count, problem->output_count, problem->time_count};
  bool ok = design_from_json(json_from_lua(L, -1), study->design_types, bounds, &study->design,
                             &study->arena, &error);
  field_require(L, ok && (problem->distributions || !study->design.scores_distribution),
                "analysis");
  for (size_t column = 0; column < problem->varied_count; column++) {
    Parameter *parameter = (Parameter *)&problem->parameters[problem->varied[column]];
    parameter->low = range_between_ends(&study->design.ranges[column], 0);
    parameter->high = range_between_ends(&study->design.ranges[column], 1);
  }
  lua_pop(L, 2);
}

/* Records the model with item `number` of the plan's "initials". */
static void record(lua_State *L, size_t number, Problem *problem, Probes probes) {
  int plan = lua_gettop(L);
  field_list(L, "initials");
  field_item(L, number);
  lua_getfield(L, -1, "distribution");
  lua_getfield(L, plan, "model");
  Error error;
  if (!laws_record(L, lua_gettop(L), lua_gettop(L) - 1, problem, probes, sandbox_of(L)->notes,
                   &error))
    sandbox_raise(L, &error);
  lua_settop(L, plan);
}

static void record_problems(lua_State *L, Study *study) {
  Probes probes = probes_for(&study->design, &study->arena);
  record(L, 0, &study->problem, probes);
  size_t count = field_list(L, "initials");
  lua_pop(L, 1);
  study->problems = arena_allocate(&study->arena, count, sizeof *study->problems);
  for (size_t i = 0; i < count; i++) {
    Problem problem = study->problem;
    if (i) record(L, i, &problem, probes);
    study->problems[study->problem_count++] = problem;
  }
  study->has_timed_look_ups = recorder_of(L)->has_timed_look_ups;
}

static int load(lua_State *L) {
  const Loading *loading = lua_touserdata(L, 1);
  Study *study = loading->study;
  sandbox_push_function(L, "pbsweep.study", "plan");
  push_script_result(L, loading);
  lua_pushstring(L, loading->request->path);
  push_settings(L, loading->request);
  push_initial(L, loading->request);
  lua_call(L, 4, 1);

  read_labels(L, study);
  study->csv = field_flag(L, "csv");
  study->stores_nothing = !field_flag(L, "store");
  read_problem(L, &study->problem, &study->arena);
  read_accuracy(L, loading->request->accuracy, study);
  read_design(L, study);
  /* A law may read a file, and must find the same in it when it is recorded again. */
  if (loading->request->keeps_script) study->sandbox->file_source = FILES_FROM_DISK_AND_KEPT;
  record_problems(L, study);
  lua_getfield(L, -1, "plan");
  study->plan = loading->analyses.read_plan(L, study);
  lua_pop(L, 1);
  lua_setfield(L, LUA_REGISTRYINDEX, PLAN);
  return 0;
}

static bool run_script(void *data, Error *error) {
  Loading *loading = data;
  const StudyRequest *request = loading->request;
  Study *study = allocate(1, sizeof *study);
  loading->study = study;
  study->design_types = loading->analyses.design_types;
  Text text = {0};
  if (request->text) text_append(&text, request->text);
  bool was_read = request->text || file_read(request->path, &text, error);
  study->text = arena_adopt(&study->arena, text.data);
  loading->text_size = text.length;
  if (!was_read) return false;

  Sandbox *sandbox = arena_allocate(&study->arena, 1, sizeof *sandbox);
  *sandbox = (Sandbox){.script = arena_string(&study->arena, request->path),
                       .notes = loading->notes,
                       .arena = &study->arena};
  study->sandbox = sandbox;
  bool ok = sandbox_open(sandbox, error) && sandbox_call(sandbox, load, loading, error) &&
            (request->keeps_script || sandbox_close(sandbox, error));
  sandbox->notes = NULL;
  sandbox->file_source = FILES_KEPT_ONLY;
  study->inputs = sandbox->inputs;
  study->input_count = sandbox->input_count;
  return ok;
}

Study *study_read(const StudyRequest *request, KnownAnalyses analyses, Notes *notes, Error *error) {
  const ReadingFlags *flags = &request->reading;
  if (!request->initial && (flags->unit || flags->edge || flags->basis || flags->sample)) {
    error_set(error, ERROR_INPUT,
              "%s, %s, %s and %s describe the file of %s; for a file that the study reads, give "
              "them to pb.psd.read",
              option_name("unit").text, option_name("edge").text, option_name("basis").text,
              option_name("sample").text, option_name("initial").text);
    return NULL;
  }
  Loading loading = {.request = request, .analyses = analyses, .notes = notes};
  if (attempt(run_script, &loading, error)) return loading.study;
  study_free(loading.study);
  return NULL;
}

typedef struct {
  Problem *problem;
  Probes probes;
} RecordingRequest;

static int record_again(lua_State *L) {
  const RecordingRequest *request = lua_touserdata(L, 1);
  lua_getfield(L, LUA_REGISTRYINDEX, PLAN);
  record(L, 0, request->problem, request->probes);
  return 0;
}

bool study_record(Study *study, Problem *problem, Probes probes, Error *error) {
  problem->process = NULL;
  problem->shape = NULL;
  if (!study->sandbox->guard) return fail_run(error, "the study has not kept its script");
  if (sandbox_call(study->sandbox, record_again, &(RecordingRequest){problem, probes}, error))
    return true;
  if (problem->process) process_free(problem->process);
  problem->process = NULL;
  problem->shape = NULL;
  return false;
}

void study_free(Study *study) {
  if (!study) return;
  if (study->sandbox) sandbox_free(study->sandbox);
  for (size_t i = 1; i < study->problem_count; i++) process_free(study->problems[i].process);
  if (study->problem.process) process_free(study->problem.process);
  release(study->meanings);
  arena_free(&study->arena);
  release(study);
}
