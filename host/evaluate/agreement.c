#include "evaluate/agreement.h"

#include "base/attempt.h"
#include "engine/host/solver.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

/* A correct device may be off by so many tolerances, and by so many times what the host's own
 * answer moves. */
static const double TOLERANCES = 30, MOVEMENTS = 30;
static const double MOST_ALLOWANCE = 0.03; /* beyond it, only the movement excuses a difference */
/* What rounding alone may come to, and the values that may be flushed to zero. */
static const double ROUNDING[] = {[PRECISION_F64] = 1e-7, [PRECISION_F32] = 5e-4};
static const double VANISHING[] = {[PRECISION_F64] = 1e-100, [PRECISION_F32] = 1e-25};
static const double SHARE_OF_LARGEST = 0.01; /* of an output, below which a value counts as that */

/* Another way to solve an instance, which is as right as the first. */
typedef struct {
  double tolerance; /* a factor */
  int lost_bits;    /* beyond those that the precision lacks; with 0, the host rounds as ever */
  double nudge;     /* of the parameters and the final state, in units of what a device may lose */
} Variation;

static const Variation VARIATIONS[] = {{1.0 / 30, 0, 1}, {4, 0, -1}, {1, 2, 0.5}, {2, 3, 0}};

struct HostAnswers {
  const Problem *problem;
  EnginePlan plan;
  HostSolver *solver;
  Batch plain, varied;
  double *values, *nudged;
  double plain_work;
  bool is_whole;              /* whether `plain` has all its times */
  double *scales, *movements; /* [series]; a movement is relative */
  Arena arena;
};

/* Each output is a series over the times, and the distributions are one more. */
typedef struct {
  const double *first;
  size_t stride, width; /* from one time to the next, and the values at each */
} SeriesView;

static size_t series_count(const Problem *problem) {
  return problem->output_count + problem->distributions;
}

static SeriesView series_of(const Problem *problem, const Batch *instance, size_t series) {
  if (series < problem->output_count)
    return (SeriesView){instance->outputs + series, problem->output_count, 1};
  size_t classes = batch_distribution_size(problem);
  return (SeriesView){instance->distributions, classes, classes};
}

static double value_at(SeriesView view, size_t cell) {
  return view.first[cell / view.width * view.stride + cell % view.width];
}

/* The size below which the values of a series are judged by their absolute error. */
static double least_scale(const Problem *problem, const Batch *instance, size_t series) {
  SeriesView view = series_of(problem, instance, series);
  double largest = 0;
  for (size_t cell = 0; cell < problem->time_count * view.width; cell++)
    largest = fmax(largest, fabs(value_at(view, cell)));
  if (series == problem->output_count) return largest;
  bool has_magnitude = instance->magnitudes && problem->outputs[series].over_time;
  return fmax(SHARE_OF_LARGEST * largest, has_magnitude ? instance->magnitudes[series] : 0);
}

/* NaN unless both are numbers. */
static double relative_gap(double value, double reference, double least) {
  return value == reference ? 0 : fabs(value - reference) / fmax(fabs(reference), least);
}

static double allowance_of(const EnginePlan *plan) {
  return fmax(fmin(TOLERANCES * plan->solver.rtol, MOST_ALLOWANCE), ROUNDING[plan->precision]);
}

static void describe_cell(const Problem *problem, size_t series, size_t time, const double *values,
                          const char *const *places, Discrepancy *discrepancy) {
  snprintf(discrepancy->text, sizeof discrepancy->text, "%.80s at time %g was %.7g %s, and %.7g %s",
           series < problem->output_count ? problem->outputs[series].name : "a class's volume",
           problem->times[time], values[0], places[0], values[1], places[1]);
}

static void describe_statuses(uint8_t a, uint8_t b, const char *const *places,
                              Discrepancy *discrepancy) {
  snprintf(discrepancy->text, sizeof discrepancy->text,
           "an instance's status was '%s' %s, and '%s' %s", status_name(a), places[0],
           status_name(b), places[1]);
}

bool copies_agree(const Problem *problem, const EnginePlan *plan, const Batch *a, const Batch *b,
                  Discrepancy *discrepancy) {
  static const char *const places[] = {"in one place of a launch", "in another"};
  for (size_t time = 0; time < problem->time_count; time++) {
    if (a->status[time] == b->status[time]) continue;
    describe_statuses(a->status[time], b->status[time], places, discrepancy);
    return false;
  }
  for (size_t series = 0; series < series_count(problem); series++) {
    SeriesView ours = series_of(problem, a, series), theirs = series_of(problem, b, series);
    double least = least_scale(problem, a, series), allowance = allowance_of(plan);
    for (size_t cell = 0; cell < problem->time_count * ours.width; cell++) {
      const double values[] = {value_at(ours, cell), value_at(theirs, cell)};
      if (relative_gap(values[1], values[0], least) <= allowance ||
          (isnan(values[0]) && isnan(values[1])))
        continue;
      describe_cell(problem, series, cell / ours.width, values, places, discrepancy);
      return false;
    }
  }
  return true;
}

static void abandon(void *answers) { host_answers_close(answers); }

HostAnswers *host_answers_open(const Problem *problem, const EnginePlan *plan, Error *error) {
  HostAnswers *answers = allocate(1, sizeof *answers);
  IF_OUT_OF_MEMORY(abandon, answers);
  Arena *arena = &answers->arena;
  answers->problem = problem;
  answers->plan = *plan;
  answers->plain = batch_allocate(problem, 1, arena);
  answers->varied = batch_allocate(problem, 1, arena);
  answers->plain.magnitudes = arena_allocate(arena, problem->output_count, sizeof(double));
  answers->values = arena_allocate(arena, problem->varied_count, sizeof(double));
  answers->nudged = arena_allocate(arena, problem->varied_count, sizeof(double));
  answers->plain.values = answers->values;
  answers->varied.values = answers->nudged;
  answers->scales = arena_allocate(arena, series_count(problem), sizeof(double));
  answers->movements = arena_allocate(arena, series_count(problem), sizeof(double));
  answers->solver = host_solver_open(problem, error);
  if (answers->solver) return answers;
  host_answers_close(answers);
  return NULL;
}

void host_answers_close(HostAnswers *answers) {
  if (!answers) return;
  host_solver_close(answers->solver);
  arena_free(&answers->arena);
  release(answers);
}

double host_answers_work(const HostAnswers *answers) { return host_solver_work(answers->solver); }

double host_answers_rate_work(const HostAnswers *answers) {
  return host_solver_rate_work(answers->solver);
}

static uint8_t last_status(const Problem *problem, const Batch *instance) {
  return instance->status[problem->time_count - 1];
}

bool host_answers_find(HostAnswers *answers, const double *values, double most_work,
                       size_t *times_afforded, Error *error) {
  const Problem *problem = answers->problem;
  bool is_known = answers->is_whole;
  for (size_t i = 0; i < problem->varied_count; i++) {
    is_known = is_known && answers->values[i] == values[i];
    answers->values[i] = values[i];
  }
  *times_afforded = problem->time_count;
  if (is_known) return true;
  double before = host_answers_work(answers);
  answers->is_whole = false;
  host_solver_blur(answers->solver, (Blur){0});
  if (!host_solve(answers->solver, answers->plan.solver, &answers->plain, most_work, error))
    return false;
  answers->plain_work = host_answers_work(answers) - before;
  *times_afforded = 0;
  while (*times_afforded < problem->time_count &&
         answers->plain.status[*times_afforded] != STATUS_MAX_STEPS)
    ++*times_afforded;
  answers->is_whole = *times_afforded == problem->time_count;
  for (size_t series = 0; series < series_count(problem); series++)
    answers->scales[series] = least_scale(problem, &answers->plain, series);
  return true;
}

static bool solve_varied(HostAnswers *answers, size_t number, Error *error) {
  Variation variation = VARIATIONS[number];
  bool single = answers->plan.precision == PRECISION_F32;
  int bits = (single ? FLT_MANT_DIG : DBL_MANT_DIG) - variation.lost_bits;
  double rounding = 4 * (single ? FLT_EPSILON : DBL_EPSILON);
  for (size_t i = 0; i < answers->problem->varied_count; i++) {
    /* A count or a key loses nothing on a device, and would lose its meaning here. */
    double value = answers->values[i], nudge = i % 2 ? -variation.nudge : variation.nudge;
    answers->nudged[i] = value == (float)value ? value : value * (1 + nudge * rounding);
  }
  SolverSettings settings = answers->plan.solver;
  Blur blur = {.bits = variation.lost_bits ? bits : 0,
               .residue = fabs(variation.nudge) * (settings.atol + rounding),
               .seed = number};
  /* No step can be more accurate than its arithmetic. */
  double factor = fmax(variation.tolerance, blur.bits ? ldexp(16, -bits) / settings.rtol : 0);
  settings = (SolverSettings){fmin(settings.rtol * factor, 0.5), settings.atol * factor,
                              (uint32_t)fmin(4.0 * settings.max_steps, UINT32_MAX)};
  host_solver_blur(answers->solver, blur);
  return host_solve(answers->solver, settings, &answers->varied, 1e6 + 6 * answers->plain_work,
                    error);
}

/* A value that comes and goes is not determined at all. But rounding can also keep the host's steps
 * from ending, as they are tuned to double, and that says little about the answer. */
static void measure_movements(HostAnswers *answers, bool is_rounded) {
  const double after_failed_rounding = 1e-3;
  const Problem *problem = answers->problem;
  bool has_failed = last_status(problem, &answers->varied) != last_status(problem, &answers->plain);
  for (size_t series = 0; series < series_count(problem); series++) {
    SeriesView plain = series_of(problem, &answers->plain, series);
    SeriesView varied = series_of(problem, &answers->varied, series);
    for (size_t cell = 0; cell < problem->time_count * plain.width; cell++) {
      if (isnan(value_at(plain, cell))) continue;
      double gap =
          relative_gap(value_at(varied, cell), value_at(plain, cell), answers->scales[series]);
      if (isnan(gap)) gap = is_rounded && has_failed ? after_failed_rounding : INFINITY;
      answers->movements[series] = fmax(answers->movements[series], gap);
    }
  }
}

static const char *const DEVICE_AND_HOST[] = {"on the device", "on the host"};

/* Among the cells in which both have a number. */
static Agreement compare_values(const HostAnswers *answers, const Batch *instance,
                                Discrepancy *discrepancy) {
  const Problem *problem = answers->problem;
  double worst = 0, vanishing = VANISHING[answers->plan.precision];
  Agreement agreement = AGREEMENT_UNKNOWN;
  for (size_t series = 0; series < series_count(problem); series++) {
    SeriesView ours = series_of(problem, &answers->plain, series);
    SeriesView theirs = series_of(problem, instance, series);
    double allowed = allowance_of(&answers->plan) + MOVEMENTS * answers->movements[series];
    for (size_t cell = 0; allowed < INFINITY && cell < problem->time_count * ours.width; cell++) {
      const double values[] = {value_at(theirs, cell), value_at(ours, cell)};
      double excess = relative_gap(values[0], values[1], answers->scales[series]) / allowed;
      if (fabs(values[1]) < vanishing && fabs(values[0]) <= fabs(values[1])) excess = 0;
      if (excess <= 1 && agreement == AGREEMENT_UNKNOWN) agreement = AGREEMENT_SAME;
      if (!(excess > 1 && excess > worst)) continue;
      worst = excess;
      agreement = AGREEMENT_DIFFERENT;
      describe_cell(problem, series, cell / ours.width, values, DEVICE_AND_HOST, discrepancy);
    }
  }
  return agreement;
}

bool has_last_value(const Problem *problem, const Batch *instance) {
  for (size_t series = 0; series < series_count(problem); series++) {
    SeriesView view = series_of(problem, instance, series);
    if (isfinite(value_at(view, (problem->time_count - 1) * view.width))) return true;
  }
  return false;
}

bool host_answers_judge(HostAnswers *answers, const Batch *instance, Agreement *agreement,
                        Discrepancy *discrepancy, Error *error) {
  const Problem *problem = answers->problem;
  uint8_t ours = last_status(problem, &answers->plain), theirs = last_status(problem, instance);
  for (size_t series = 0; series < series_count(problem); series++) answers->movements[series] = 0;
  /* In f32 a rule has more slack than on the host. */
  bool hides_fault =
      ours == STATUS_INVALID && theirs == STATUS_OK && answers->plan.precision == PRECISION_F64;
  bool lacks_values =
      has_last_value(problem, &answers->plain) && !has_last_value(problem, instance);
  *agreement = compare_values(answers, instance, discrepancy);
  /* The run warns of such an instance, and nothing bounds its error. */
  if (*agreement == AGREEMENT_DIFFERENT && *instance->remarks & REMARK_ROUNDING)
    *agreement = AGREEMENT_UNKNOWN;
  for (size_t i = 0; i < COUNT_OF(VARIATIONS); i++) {
    if (*agreement != AGREEMENT_DIFFERENT && !hides_fault && !lacks_values) break;
    if (!solve_varied(answers, i, error)) return false;
    bool is_rounded = VARIATIONS[i].lost_bits > 0;
    measure_movements(answers, is_rounded);
    hides_fault = hides_fault && last_status(problem, &answers->varied) == ours;
    lacks_values = lacks_values && (is_rounded || has_last_value(problem, &answers->varied));
    *agreement = compare_values(answers, instance, discrepancy);
  }
  if (*agreement == AGREEMENT_DIFFERENT) return true;
  if (hides_fault || lacks_values) {
    *agreement = hides_fault ? AGREEMENT_DIFFERENT : AGREEMENT_NO_VALUES;
    describe_statuses(theirs, ours, DEVICE_AND_HOST, discrepancy);
    if (theirs == ours)
      *discrepancy = (Discrepancy){"the outputs had no values on the device, and had on the host"};
  } else if (ours == theirs && ours != STATUS_OK && ours != STATUS_MAX_STEPS) {
    *agreement = AGREEMENT_SAME;
  }
  return true;
}
