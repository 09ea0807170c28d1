#include "run/choose.h"

#include "analysis/numerical_error.h"
#include "base/context.h"
#include "engine/slow_f64.h"
#include "methods/method.h"
#include "run/accuracy_cache.h"
#include "store/json.h"

#include <math.h>

enum { MOST_TRIALS = 4 };
static const double WORK_OF_BEST_EFFORT = 1.5e9;
/* f32 halves the time, and costs a second compilation where it is not accurate enough. */
static const double FLOPS_WORTH_SINGLE = 3e10, FINEST_SINGLE_ACCURACY = 1e-4;
/* Where f64 is slow, f32 is tried in any run, and as far down as its tolerance goes. */
static const double FINEST_IF_F64_IS_SLOW = 1e-5;
/* Of the accuracy; rounding errors differ more between instances than the grid's do. */
static const double ROOM_FOR_SINGLE = 0.7;

Study *study_at_resolution(const Study *written, const Resolution *resolution, Error *error) {
  Study *study = duplicate(written, 1, sizeof *study);
  study->arena = (Arena){0};
  study->problems = arena_allocate(&study->arena, written->problem_count, sizeof(Problem));
  for (study->problem_count = 0; study->problem_count < written->problem_count;
       study->problem_count++) {
    size_t i = study->problem_count;
    if (resolution_apply(resolution, &written->problems[i], &study->problems[i], error)) continue;
    resolved_study_free(study);
    return NULL;
  }
  study->problem = study->problems[0];
  return study;
}

Study *study_at_choice(const Study *written, const json_t *choice, Error *error) {
  Resolution resolution;
  if (resolution_from_json(json_object_get(choice, "resolution"), &resolution))
    return study_at_resolution(written, &resolution, error);
  error_set(error, ERROR_INPUT, "the choice of a resolution is damaged");
  return NULL;
}

void resolved_study_free(Study *study) {
  if (!study) return;
  for (size_t i = 0; i < study->problem_count; i++) resolved_problem_free(&study->problems[i]);
  arena_free(&study->arena);
  release(study);
}

bool choice_is_intact(const json_t *choice) {
  Resolution resolution;
  return resolution_from_json(json_object_get(choice, "resolution"), &resolution) &&
         json_number_value(json_object_get(choice, "margin")) >= 1 &&
         json_number_value(json_object_get(choice, "work")) <= WORK_AT_MOST;
}

static bool is_single(const json_t *choice) {
  return json_is_true(json_object_get(choice, "single"));
}

bool choices_agree(const json_t *a, const json_t *b) {
  return is_single(a) == is_single(b) &&
         json_equal(json_object_get(a, "resolution"), json_object_get(b, "resolution"));
}

Placement choice_placement(const json_t *choice, Placement placement) {
  if (placement.engine.precision == PRECISION_AUTO && is_single(choice))
    placement.engine.precision = PRECISION_F32;
  return placement;
}

void choice_tell(const json_t *choice, const Study *study) {
  tell(MESSAGE_NOTE, "for an accuracy of %g, pbsweep chose %s", study->accuracy.target,
       json_member_text(choice, "description"));
}

/* It owns all that must be closed however the choosing ends. */
typedef struct {
  ChoiceRequest request;
  bool is_f64_slow;
  double work, margin;
  Truth truth;
  Resolution resolution;
  Study *resolved;
  Evaluator *evaluator;
  json_t *estimate;
  bool is_single;
  double flops_per_rate; /* of the first proposal */
  json_t *choice;
} Chooser;

static void end_trial(Chooser *chooser) {
  evaluator_close(chooser->evaluator);
  chooser->evaluator = NULL;
  json_decref(chooser->estimate);
  chooser->estimate = NULL;
}

static bool open_trial(Chooser *chooser, bool single, Error *error) {
  if (chooser->evaluator && chooser->is_single == single) return true;
  end_trial(chooser);
  Placement placement = chooser->request.placement;
  if (single) placement.engine.precision = PRECISION_F32;
  chooser->is_single = single;
  chooser->evaluator = evaluator_open(chooser->resolved->problems, chooser->resolved->problem_count,
                                      placement, NULL, error);
  return chooser->evaluator != NULL;
}

static bool run_trial(Chooser *chooser, Verdict *verdict, Error *error) {
  const InstanceList *pilot = chooser->request.instances;
  InstanceSample sample = {pilot->values, pilot->count, .total = (double)pilot->count};
  do {
    if (!evaluator_prepare(chooser->evaluator, sample, NULL, 0, error)) return false;
    chooser->estimate = truth_estimate(&chooser->truth, evaluator_pool(chooser->evaluator), error);
  } while (!chooser->estimate && evaluator_fall_back(chooser->evaluator, error));
  *verdict = verdict_of(chooser->estimate, &chooser->resolved->problem);
  return chooser->estimate != NULL;
}

/* Spends more on the reference only if the usual effort finds nothing. */
static bool propose(Chooser *chooser, Error *error) {
  const ChoiceRequest *request = &chooser->request;
  for (;; chooser->work = WORK_AT_MOST) {
    if (!chooser->truth.reference &&
        !truth_find(&chooser->truth, request->study, request->instances, chooser->work, error))
      return false;
    if (reference_choose(chooser->truth.reference, chooser->margin, &chooser->resolution, error))
      return true;
    if (error->kind != ERROR_INPUT || chooser->work == WORK_AT_MOST) return false;
    if (request->is_best_effort) return true;
    truth_free(&chooser->truth);
  }
}

static bool apply_proposal(Chooser *chooser, Error *error) {
  const Study *study = chooser->request.study;
  SolverSettings *solver = &chooser->resolution.solver;
  solver->rtol = fmin(solver->rtol, study->most_rtol);
  solver->atol = fmin(solver->atol, study->most_atol);
  end_trial(chooser);
  resolved_study_free(chooser->resolved);
  chooser->resolved = NULL;
  chooser->resolved = study_at_resolution(study, &chooser->resolution, error);
  return chooser->resolved != NULL;
}

static bool may_be_single(const ChoiceRequest *request) {
  return request->single && request->placement.engine.precision == PRECISION_AUTO &&
         request->study->accuracy.target >= FINEST_IF_F64_IS_SLOW;
}

static bool is_long_enough_for_single(const ChoiceRequest *request, double flops_per_rate) {
  return may_be_single(request) && request->single == SINGLE_IF_RUN_IS_LONG_TOO &&
         request->study->accuracy.target >= FINEST_SINGLE_ACCURACY &&
         flops_of_design(&request->study->design, flops_per_rate) >= FLOPS_WORTH_SINGLE;
}

/* Fails only for a reason that would stop f64 too. */
static bool try_single(Chooser *chooser, bool *suffices, Error *error) {
  const Study *study = chooser->request.study;
  if (!open_trial(chooser, false, error)) return false;
  chooser->flops_per_rate = evaluator_plan(chooser->evaluator, 0)->flops_per_rate;
  if (!chooser->is_f64_slow &&
      !is_long_enough_for_single(&chooser->request, chooser->flops_per_rate))
    return true;
  if (!open_trial(chooser, true, error)) return error->kind == ERROR_INPUT;
  const SolverSettings *solver = &evaluator_plan(chooser->evaluator, 0)->solver;
  if (solver->rtol > study->most_rtol || solver->atol > study->most_atol) return true;
  Verdict verdict;
  if (!run_trial(chooser, &verdict, &(Error){0})) return may_go_on(error);
  *suffices = verdict.worst.error <= ROOM_FOR_SINGLE * study->accuracy.target &&
              !verdict.worst.unknown && !verdict.needless_failures;
  return true;
}

static void keep_choice(Chooser *chooser) {
  Text words = {0};
  resolution_describe(&chooser->resolution, &chooser->resolved->problem, &words);
  if (chooser->is_single) text_append(&words, ", in f32");
  json_t *choice =
      json_pack("{so so sb sf sf sf}", "description", json_from_text(words.data), "resolution",
                resolution_to_json(&chooser->resolution), "single", chooser->is_single, "margin",
                chooser->margin, "work", chooser->work, "flops_per_rate", chooser->flops_per_rate);
  if (chooser->estimate) json_object_set(choice, "pilot", chooser->estimate);
  text_free(&words);
  chooser->choice = choice;
}

static bool refuse(const Chooser *chooser, WorstError worst, Error *error) {
  const Study *study = chooser->request.study;
  return fail_input(
      error, "an accuracy of %g cannot be reached in %s on this device: %s keeps an error of %.2g",
      study->accuracy.target, precision_name(evaluator_plan(chooser->evaluator, 0)->precision),
      estimate_output_name(&study->problem, worst.output), worst.error);
}

static bool choose(void *data, Error *error) {
  Chooser *chooser = data;
  const ChoiceRequest *request = &chooser->request;
  double target = request->study->accuracy.target;
  for (size_t trial = 1;; trial++) {
    if (!propose(chooser, error) || !apply_proposal(chooser, error)) return false;
    if (request->is_best_effort) break;
    bool suffices = false;
    if (request->single && (trial == 1 || chooser->is_f64_slow) &&
        !try_single(chooser, &suffices, error))
      return false;
    if (suffices) break;
    Verdict verdict;
    if (!open_trial(chooser, false, error) || !run_trial(chooser, &verdict, error)) return false;
    if (verdict.worst.error <= target) break;
    if (trial == MOST_TRIALS) return refuse(chooser, verdict.worst, error);
    chooser->margin *= fmin(fmax(verdict.worst.error / target, 2), 10);
  }
  keep_choice(chooser);
  return true;
}

static void chooser_close(void *data) {
  Chooser *chooser = data;
  end_trial(chooser);
  resolved_study_free(chooser->resolved);
  truth_free(&chooser->truth);
}

static json_t *choose_afresh(ChoiceRequest request, bool is_f64_slow, Error *error) {
  Chooser chooser = {.request = request,
                     .is_f64_slow = is_f64_slow,
                     .work = request.is_best_effort ? WORK_OF_BEST_EFFORT : WORK_AT_FIRST,
                     .margin = request.margin};
  report_progress((Progress){"choosing the grid", .seconds_left = NAN});
  attempt(choose, &chooser, error);
  chooser_close(&chooser);
  report_progress((Progress){0});
  return chooser.choice;
}

/* Why f32 was tried. */
typedef enum { NOT_TRIED, TRIED_FOR_LENGTH, TRIED_FOR_SLOW_F64 } SingleTrial;

static Hash key_of(const ChoiceRequest *request, const DeviceInfo *device, SingleTrial trial) {
  EngineOptions engine = request->placement.engine;
  return accuracy_key(request->study, request->instances, device,
                      json_pack("[s f bi ii]", "choice", request->margin, request->is_best_effort,
                                (int)trial, (int)engine.precision, (int)engine.strategy));
}

static SingleTrial trial_behind(const ChoiceRequest *request, bool is_f64_slow,
                                const json_t *choice) {
  double flops_per_rate = json_number_value(json_object_get(choice, "flops_per_rate"));
  if (is_f64_slow) return TRIED_FOR_SLOW_F64;
  return is_long_enough_for_single(request, flops_per_rate) ? TRIED_FOR_LENGTH : NOT_TRIED;
}

/* The length of a run decides only whether f32 is tried, so most lengths share an entry. */
static json_t *find_cached(const ChoiceRequest *request, const DeviceInfo *device,
                           bool is_f64_slow) {
  for (SingleTrial trial = NOT_TRIED; trial <= TRIED_FOR_SLOW_F64; trial++) {
    if (is_f64_slow != (trial == TRIED_FOR_SLOW_F64)) continue;
    json_t *choice = accuracy_cache_find(key_of(request, device, trial));
    if (choice_is_intact(choice) && trial_behind(request, is_f64_slow, choice) == trial &&
        (request->is_best_effort ||
         verdict_of(json_object_get(choice, "pilot"), &request->study->problem).instances))
      return choice;
    json_decref(choice);
  }
  return NULL;
}

static json_t *choose_for_device(ChoiceRequest request, const DeviceInfo *device, Error *error) {
  bool is_f64_slow = false;
  bool ok = !may_be_single(&request) || has_slow_f64(device, &is_f64_slow, error);
  json_t *choice = ok ? find_cached(&request, device, is_f64_slow) : NULL;
  if (!ok || choice) return choice;
  choice = choose_afresh(request, is_f64_slow, error);
  if (choice)
    accuracy_cache_keep(key_of(&request, device, trial_behind(&request, is_f64_slow, choice)),
                        choice);
  return choice;
}

json_t *choose_resolution(ChoiceRequest request, Error *error) {
  request.placement.ranks = &SINGLE_RANK;
  DeviceList devices = {0};
  bool has_device = placement_devices(request.placement, &devices, error);
  json_t *choice = has_device ? choose_for_device(request, devices.items, error) : NULL;
  release(devices.items);
  return choice;
}

json_t *choose_for_design(const Study *study, Placement placement, Error *error) {
  bool searches = method_of(&study->design)->search != NULL;
  InstanceList pilot = searches ? pilot_before_search(study) : pilot_of_design(study);
  json_t *choice = choose_resolution(
      (ChoiceRequest){.study = study,
                      .instances = &pilot,
                      .placement = placement,
                      .margin = 1,
                      .single = searches ? SINGLE_NEVER : SINGLE_IF_RUN_IS_LONG_TOO,
                      .is_best_effort = searches},
      error);
  instances_free(&pilot);
  return choice;
}
