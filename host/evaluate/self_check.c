#include "evaluate/self_check.h"

#include "base/context.h"
#include "engine/device_records.h"

#include <math.h>
#include <stdio.h>

enum {
  ALL_PROGRAMS = (1 << MOST_PROGRAMS_OF_ENGINE) - 1,
  FEWEST_PLACES = 8,
  MOST_DISTINCT = 127,
  USUALLY_JUDGED = 3, /* instances of each program */
  MOST_JUDGED = 6,    /* once one has differed */
  FEWEST_RATES = 60,  /* evaluations, for a few steps */
  STRETCHES = 12,     /* each a quarter of the next */
};
static const double MOST_LAUNCH_BYTES = 32e6;
/* For one instance, in the units of host_solver_work. A stiff one or a steady state has to be
 * solved whole, and its program takes longer to compile too. */
static const double USUAL_WORK = 6e7, WORK_FOR_WHOLE = 4e8, MOST_WORK = 2e9;
static const double NEGLIGIBLE_WORK = 1e7; /* of a whole check */

const char *check_verdict_name(CheckVerdict verdict) {
  return (const char *const[]){
      "skipped", "failed", "only the host had values", "inconclusive", "passed on a short stretch",
      "passed"}[verdict];
}

Hash source_of_engine(const Engine *engine) {
  char *source = engine_source(engine);
  Hash hash = hash_bytes(source, strlen(source));
  release(source);
  return hash;
}

/* It owns all that must be closed however the check ends. */
typedef struct {
  const CheckRequest *request;
  EnginePlan plan;
  Problem problem; /* the request's, or its first stretch */
  Engine *engine, *stretch_engine;
  HostAnswers *answers;
  double most_work; /* for one instance */
  double work;      /* of the answers that are closed */
  size_t distinct;
  Batch launch; /* the distinct instances, over and over */
  CheckOutcome outcome;
  Arena arena;
} SelfCheck;

/* A run uses no more places of a launch than it has instances. */
static size_t places_of(const CheckRequest *request) {
  double most = MOST_LAUNCH_BYTES / (double)batch_instance_bytes(request->problem);
  double places = fmax(fmin((double)request->fill, most), FEWEST_PLACES);
  return (size_t)(request->sample.total > 0 ? fmin(places, request->sample.total) : places);
}

/* Under a hundredth of the time that the run would take on a fast card. */
static double work_beside_run(const CheckRequest *request) {
  return request->sample.total * engine_plan(request->engine)->flops_per_rate / 200;
}

/* Each instance has a copy. Their number is odd, so that copies fall into different lanes. */
static void lay_out_launch(SelfCheck *check) {
  InstanceSample sample = check->request->sample;
  size_t places = places_of(check->request), columns = check->problem.varied_count;
  size_t distinct = places / 2 > USUALLY_JUDGED ? places / 2 : USUALLY_JUDGED;
  if (distinct > MOST_DISTINCT) distinct = MOST_DISTINCT;
  if (distinct > sample.count) distinct = sample.count;
  check->distinct = distinct > 2 ? (distinct - 1) | 1 : distinct;
  if (places > 1 && places < 2 * check->distinct) places = 2 * check->distinct;
  double *values = arena_allocate(&check->arena, places, columns * sizeof *values);
  for (size_t i = 0; columns && i < places; i++) {
    size_t row = i % check->distinct * sample.count / check->distinct;
    memcpy(values + i * columns, sample.values + row * columns, columns * sizeof *values);
  }
  check->launch = (Batch){.count = places, .values = values};
}

static void close_answers(SelfCheck *check) {
  if (check->answers) check->work += host_answers_work(check->answers);
  host_answers_close(check->answers);
  check->answers = NULL;
}

static bool open_answers(SelfCheck *check, Error *error) {
  close_answers(check);
  check->answers = host_answers_open(&check->problem, &check->plan, error);
  return check->answers != NULL;
}

/* Cuts the problem down to the times that the host can afford, if the same program serves it. */
static bool shorten(SelfCheck *check, bool *is_shortened, Error *error) {
  const CheckRequest *request = check->request;
  Problem *problem = &check->problem;
  double *times = arena_allocate(&check->arena, STRETCHES, sizeof *times);
  for (int i = 0; i < STRETCHES; i++)
    times[i] = ldexp(problem->times[problem->time_count - 1], 2 * (i + 1 - STRETCHES));
  if (!(times[0] > 0 && times[0] < INFINITY)) return true;
  problem->times = times;
  problem->time_count = STRETCHES;
  size_t afforded = 0;
  if (!open_answers(check, error)) return error->kind == ERROR_INPUT;
  if (!host_answers_find(check->answers, check->launch.values, check->most_work, &afforded, error))
    return false;
  if (!afforded) return true;
  problem->times = times + afforded - 1;
  problem->time_count = 1;
  EngineOptions options = {check->plan.precision, check->plan.strategy};
  check->stretch_engine = engine_open(problem, request->device, options, NULL, error);
  if (!check->stretch_engine || !open_answers(check, error)) return error->kind == ERROR_INPUT;
  *is_shortened = strcmp(source_of_engine(check->stretch_engine).hex, request->source.hex) == 0;
  return true;
}

static Batch instance_at(const SelfCheck *check, size_t place) {
  return batch_part(&check->problem, &check->launch, place, 1);
}

/* CLBlast may round the edges of a product differently, and a sensitive instance magnifies that. So
 * its copies may differ as long as the host finds fault with neither. */
static bool excuse_copies(SelfCheck *check, const Batch *copies, bool *are_excused, Error *error) {
  size_t afforded = 0;
  *are_excused = check->plan.strategy == STRATEGY_BLAS && check->answers;
  for (size_t i = 0; i < 2 && *are_excused; i++) {
    Agreement agreement = AGREEMENT_UNKNOWN;
    if (!host_answers_find(check->answers, copies[i].values, check->most_work, &afforded, error) ||
        !host_answers_judge(check->answers, &copies[i], &agreement, &(Discrepancy){0}, error))
      return false;
    *are_excused = agreement < AGREEMENT_NO_VALUES;
  }
  return true;
}

static bool compare_copies(SelfCheck *check, Error *error) {
  for (size_t place = check->distinct, excused = 0;
       place < check->launch.count && excused < MOST_JUDGED; place++) {
    const Batch copies[] = {instance_at(check, place % check->distinct), instance_at(check, place)};
    if (copies_agree(&check->problem, &check->plan, &copies[0], &copies[1],
                     &check->outcome.discrepancy))
      continue;
    bool are_excused = false;
    if (!excuse_copies(check, copies, &are_excused, error)) return false;
    excused++;
    if (are_excused) continue;
    check->outcome.verdict = CHECK_WRONG;
    break;
  }
  return true;
}

static bool solve_launch(SelfCheck *check, Error *error) {
  const double *values = check->launch.values;
  Batch *launch = &check->launch;
  CheckOutcome *outcome = &check->outcome;
  *launch = batch_allocate(&check->problem, launch->count, &check->arena);
  launch->values = values;
  launch->programs = arena_allocate(&check->arena, launch->count, 1);
  if (!engine_solve(check->engine, launch, error)) {
    if (!error->is_impossible_result) return false;
    outcome->verdict = CHECK_WRONG;
    outcome->discrepancy = (Discrepancy){"the driver ran the kernels wrongly, to no valid status"};
    return true;
  }
  return compare_copies(check, error);
}

/* Those with values come first, since it is their numbers that will be believed. */
static size_t list_solved_by(const SelfCheck *check, unsigned program, size_t *places) {
  size_t count = 0;
  for (int has_values = 1; has_values >= 0; has_values--)
    for (size_t i = 0; i < check->distinct; i++) {
      Batch instance = instance_at(check, i);
      if (*instance.programs == program && has_last_value(&check->problem, &instance) == has_values)
        places[count++] = i;
    }
  return count;
}

/* Rounding and the range of a precision can end instances early, but hardly all of them in f64. */
static CheckVerdict verdict_without_values(const SelfCheck *check, size_t place) {
  Status status = instance_at(check, place).status[check->problem.time_count - 1];
  bool is_excused = check->plan.precision == PRECISION_F32 || status == STATUS_MAX_STEPS ||
                    status == STATUS_UNSTEADY || status == STATUS_UNDERFLOW;
  return is_excused ? CHECK_NO_VALUES : CHECK_WRONG;
}

/* A wrong program is wrong for most instances, while one alone may lie beside a threshold. */
static bool judge_program(SelfCheck *check, const size_t *places, size_t count,
                          CheckVerdict *verdict, Error *error) {
  size_t votes[AGREEMENT_DIFFERENT + 1] = {0}, judged = 0, afforded = 0;
  double work_before = host_answers_work(check->answers);
  for (; judged < count && judged < MOST_JUDGED && votes[AGREEMENT_DIFFERENT] < 2; judged++) {
    bool is_spent = host_answers_work(check->answers) - work_before > check->most_work;
    if (judged && !votes[AGREEMENT_DIFFERENT] && (judged >= USUALLY_JUDGED || is_spent)) break;
    Batch instance = instance_at(check, places[judged]);
    Agreement agreement = AGREEMENT_UNKNOWN;
    Discrepancy discrepancy;
    if (!host_answers_find(check->answers, instance.values, 2 * check->most_work, &afforded,
                           error) ||
        !host_answers_judge(check->answers, &instance, &agreement, &discrepancy, error))
      return false;
    if (agreement >= AGREEMENT_NO_VALUES && !votes[AGREEMENT_DIFFERENT])
      check->outcome.discrepancy = discrepancy;
    votes[agreement]++;
  }
  *verdict = votes[AGREEMENT_SAME] ? CHECK_PASSED : CHECK_INCONCLUSIVE;
  if (votes[AGREEMENT_NO_VALUES] == judged)
    *verdict = count == check->distinct ? verdict_without_values(check, *places) : *verdict;
  if (votes[AGREEMENT_DIFFERENT] > 1 || votes[AGREEMENT_DIFFERENT] > votes[AGREEMENT_SAME])
    *verdict = CHECK_WRONG;
  return true;
}

/* Whether planning warns that f32 cannot hold the model's events or ranges. */
static bool is_beyond_single(const SelfCheck *check) {
  if (check->plan.precision != PRECISION_F32) return false;
  Notes notes = {0};
  EngineOptions options = {PRECISION_F32, check->plan.strategy};
  engine_close(engine_open(&check->problem, check->request->device, options, &notes, &(Error){0}));
  bool is_beyond = false;
  for (size_t i = 0; i < notes.count; i++)
    is_beyond = is_beyond || (notes.items[i].kind == NOTE_WARNING &&
                              strstr(notes.items[i].message, precision_name(PRECISION_F32)));
  notes_free(&notes);
  return is_beyond;
}

static bool judge_launch(SelfCheck *check, Error *error) {
  CheckOutcome *outcome = &check->outcome;
  size_t places[MOST_DISTINCT];
  for (unsigned program = 0; program < MOST_PROGRAMS_OF_ENGINE; program++) {
    size_t count = list_solved_by(check, program, places);
    CheckVerdict verdict = CHECK_INCONCLUSIVE;
    if (!count) continue;
    if (!judge_program(check, places, count, &verdict, error)) return false;
    if (verdict == CHECK_WRONG && is_beyond_single(check)) verdict = CHECK_INCONCLUSIVE;
    outcome->programs |= 1U << program;
    if (verdict != CHECK_INCONCLUSIVE) outcome->verdict = verdict;
    if (verdict == CHECK_WRONG) break;
  }
  return true;
}

/* With no answer from the host, the copies can still be compared, if the run dwarfs a launch. */
static bool check_copies_alone(SelfCheck *check, Error *error) {
  close_answers(check);
  check->problem = *check->request->problem;
  check->outcome.programs = ALL_PROGRAMS;
  return check->request->sample.total < 32 * (double)check->launch.count ||
         solve_launch(check, error);
}

static bool carry_out(void *data, Error *error) {
  SelfCheck *check = data;
  lay_out_launch(check);
  if (!open_answers(check, error)) return false;
  double few_steps = FEWEST_RATES * host_answers_rate_work(check->answers);
  if (few_steps > MOST_WORK) return check_copies_alone(check, error);
  check->most_work = fmax(check->most_work, few_steps);
  size_t afforded = 0;
  if (!host_answers_find(check->answers, check->launch.values, check->most_work, &afforded, error))
    return false;
  bool is_whole = afforded == check->problem.time_count, is_shortened = false;
  if (!is_whole && !shorten(check, &is_shortened, error)) return false;
  if (!is_whole && !is_shortened) return check_copies_alone(check, error);
  if (is_shortened) check->engine = check->stretch_engine;
  if (!solve_launch(check, error)) return false;
  if (check->outcome.verdict != CHECK_WRONG && !judge_launch(check, error)) return false;
  if (is_shortened && check->outcome.verdict == CHECK_PASSED)
    check->outcome.verdict = CHECK_PASSED_STRETCH;
  return true;
}

/* What the cache keeps of a check. */
typedef struct {
  CheckVerdict verdict; /* CHECK_SKIPPED unless it found no fault */
  unsigned programs;
  double places, work, allowed_work;
} CheckRecord;

static CheckRecord recall(const CheckRequest *request, const char *kind) {
  json_t *json = device_record_read(request->device, kind, request->source.hex);
  CheckRecord record = {0};
  int verdict = 0, programs = 0;
  if (json_unpack(json, "{si si sF sF sF}", "verdict", &verdict, "programs", &programs, "places",
                  &record.places, "work", &record.work, "allowed_work",
                  &record.allowed_work) == 0 &&
      verdict >= CHECK_INCONCLUSIVE && verdict <= CHECK_PASSED) {
    record.verdict = (CheckVerdict)verdict;
    record.programs = (unsigned)programs;
  }
  json_decref(json);
  return record;
}

static void remember(const CheckRequest *request, const char *kind, CheckRecord record) {
  json_t *json = json_pack("{si si sf sf sf}", "verdict", (int)record.verdict, "programs",
                           (int)record.programs, "places", record.places, "work", record.work,
                           "allowed_work", record.allowed_work);
  device_record_keep(request->device, kind, request->source.hex, json);
  json_decref(json);
}

/* Unless this run uses more of a launch, or can afford to finish what that check could not. */
static bool covers(CheckRecord record, const CheckRequest *request, double allowed_work) {
  return record.verdict && record.places >= (double)places_of(request) &&
         (record.verdict == CHECK_PASSED || allowed_work <= 2 * record.allowed_work);
}

/* A stretch says nothing of `needed` programs that it is too short for. */
static bool check_unless_known(const CheckRequest *request, const char *kind, unsigned needed,
                               CheckOutcome *outcome, Error *error) {
  bool must_be_whole = needed || problem_is_steady(request->problem);
  double beside = work_beside_run(request);
  double allowed_work = fmin((must_be_whole ? WORK_FOR_WHOLE : USUAL_WORK) + beside, MOST_WORK);
  CheckRecord record = recall(request, kind);
  bool is_covered = covers(record, request, allowed_work);
  *outcome = (CheckOutcome){record.verdict, .programs = record.programs};
  if (is_covered && record.work > NEGLIGIBLE_WORK + beside) return true;

  SelfCheck check = {.request = request,
                     .plan = *engine_plan(request->engine),
                     .problem = *request->problem,
                     .engine = request->engine,
                     .most_work = allowed_work,
                     .outcome.verdict = CHECK_INCONCLUSIVE};
  Error cause; /* some failures within it are none of the check */
  bool ok = attempt(carry_out, &check, &cause);
  close_answers(&check);
  engine_close(check.stretch_engine);
  arena_free(&check.arena);
  if (!ok) {
    *error = cause;
    return false;
  }
  *outcome = check.outcome;
  if (outcome->verdict > CHECK_INCONCLUSIVE && (outcome->programs & needed) != needed)
    outcome->verdict = CHECK_INCONCLUSIVE;
  if (!is_covered || outcome->verdict != record.verdict)
    remember(request, kind,
             (CheckRecord){outcome->verdict, outcome->programs, (double)check.launch.count,
                           check.work, allowed_work});
  return true;
}

bool self_check(const CheckRequest *request, CheckOutcome *outcome, Error *error) {
  return check_unless_known(request, "check", 0, outcome, error);
}

bool self_check_program(const CheckRequest *request, unsigned program, CheckOutcome *outcome,
                        Error *error) {
  char kind[32];
  snprintf(kind, sizeof kind, "check-of-%u", program);
  return check_unless_known(request, kind, 1U << program, outcome, error);
}
