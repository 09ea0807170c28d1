#include "evaluate/selection_state.h"

#include "base/context.h"
#include "base/option_names.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

static CheckRequest request_for(CheckedEngine *own, InstanceSample sample) {
  if (!*own->source.hex) own->source = source_of_engine(own->engine);
  return (CheckRequest){own->problem, &own->selection->device,        own->engine,
                        own->source,  selection_fill(own->selection), sample};
}

/* Problems that share a source share a check. */
bool selection_check(Selection *selection, InstanceSample sample, CheckOutcome *worst,
                     Error *error) {
  *worst = (CheckOutcome){.verdict = selection->skips_check ? CHECK_SKIPPED : CHECK_PASSED};
  for (size_t i = 0; i < selection->problem_count && worst->verdict > CHECK_WRONG; i++) {
    CheckedEngine *own = &selection->engines[i], *alike = selection->engines;
    CheckRequest request = request_for(own, sample);
    while (strcmp(alike->source.hex, own->source.hex) != 0) alike++;
    CheckOutcome outcome = {CHECK_PASSED, .programs = alike->checked};
    if (alike == own && !self_check(&request, &outcome, error)) return false;
    own->checked = outcome.programs;
    if (outcome.verdict < worst->verdict) *worst = outcome;
  }
  selection->verdict = worst->verdict;
  return true;
}

static void condemn(Selection *selection, Strategy strategy) {
  selection->wrong |= set_of(strategy);
  selection_remember(selection);
}

void selection_reject(Selection *selection, Strategy strategy, const Discrepancy *discrepancy) {
  tell(MESSAGE_WARNING, "the strategy %s gives wrong results on %s, and is not used: %s",
       strategy_name(strategy), selection->device.name, discrepancy->text);
  condemn(selection, strategy);
}

PRINTF_LIKE(5)
static bool fail_check(const Selection *selection, Strategy strategy,
                       const Discrepancy *discrepancy, Error *error, const char *advice, ...) {
  char text[1024];
  va_list arguments;
  va_start(arguments, advice);
  vsnprintf(text, sizeof text, advice, arguments);
  va_end(arguments);
  if (selection->usual.precision == PRECISION_F32 && selection->device.has_f64)
    snprintf(text + strlen(text), sizeof text - strlen(text), "; or try %s",
             option_value("precision", "f64").text);
  return fail_run(error,
                  "%s gives wrong results with the strategy %s: %s.\n%s. If you are sure that the "
                  "device is right, %s skips this check",
                  selection->device.name, strategy_name(strategy), discrepancy->text, text,
                  option_number("self_check", "false").text);
}

bool selection_fail(const Selection *selection, const Discrepancy *discrepancy, Error *error) {
  return fail_check(selection, selection->strategy, discrepancy, error,
                    "Try another %s, %s or driver", option_name("strategy").text,
                    option_name("device").text);
}

static bool follow(Selection *selection, InstanceSample sample, const Precedent *precedent,
                   Error *error) {
  CheckOutcome outcome = {CHECK_WRONG, .discrepancy = {"an earlier check found that"}};
  bool is_stored = !*precedent->driver;
  bool is_known_wrong = selection->wrong & set_of(selection->strategy) && !selection->skips_check;
  if (!(is_stored && is_known_wrong) && !selection_check(selection, sample, &outcome, error))
    return false;
  if (outcome.verdict != CHECK_WRONG) return true;
  if (!is_stored) return selection_fail(selection, &outcome.discrepancy, error);
  condemn(selection, selection->strategy);
  return fail_check(selection, selection->strategy, &outcome.discrepancy, error,
                    "The stored instances come from it. Solve them again with %s, or keep them and "
                    "name another %s",
                    option_switch("force").text, option_name("strategy").text);
}

/* Instances may all fail for a reason of their own, so one other strategy has to show otherwise. */
static bool seek_second_opinion(Selection *selection, InstanceSample sample, StrategySet excluded,
                                const Discrepancy *discrepancy, Error *error) {
  Strategy doubted = selection->strategy;
  CheckOutcome outcome = {0};
  bool found = false;
  if (!selection_take_best(selection, excluded, &found, error) ||
      (found && !selection_check(selection, sample, &outcome, error)))
    return false;
  if (outcome.verdict < CHECK_PASSED_STRETCH)
    return selection_take(selection, doubted, error) &&
           selection_check(selection, sample, &outcome, error);
  selection_reject(selection, doubted, discrepancy);
  return selection_take(selection, selection->strategy, error);
}

static void acquit(Selection *selection) {
  if (!(selection->wrong & set_of(selection->strategy))) return;
  selection->wrong &= ~set_of(selection->strategy);
  selection_remember(selection);
}

/* One that was caught before is tried again only if all were, since a fault may come and go. */
static bool take_first_to_pass(Selection *selection, InstanceSample sample, Error *error) {
  bool found = false;
  StrategySet excluded = selection->wrong;
  if (!selection_take_best(selection, excluded, &found, error)) return false;
  if (!found && selection->has_late_fault)
    return selection_fail(selection, &selection->late_discrepancy, error);
  if (!found) excluded = 0;
  selection->has_late_fault = false;
  for (;;) {
    CheckOutcome outcome;
    Strategy tried = selection->strategy;
    bool fits = selection_check(selection, sample, &outcome, error);
    if (!fits && (selection->is_asked || error->kind != ERROR_INPUT)) return false;
    excluded |= set_of(tried);
    if (fits && outcome.verdict == CHECK_NO_VALUES && !selection->is_asked)
      return seek_second_opinion(selection, sample, excluded, &outcome.discrepancy, error);
    if (fits && outcome.verdict >= CHECK_PASSED_STRETCH) acquit(selection);
    if (fits && outcome.verdict != CHECK_WRONG) return true;
    if (selection->is_asked) return selection_fail(selection, &outcome.discrepancy, error);
    if (fits) condemn(selection, tried);
    if (!selection_take_best(selection, excluded, &found, error)) return false;
    if (!found)
      return fits && fail_check(selection, tried, &outcome.discrepancy, error,
                                "No strategy is right there, so try another %s or driver",
                                option_name("device").text);
    if (fits) selection_reject(selection, tried, &outcome.discrepancy);
  }
}

bool selection_verify(Selection *selection, InstanceSample sample, const Precedent *precedent,
                      bool *is_bound, Error *error) {
  if (!precedent || selection->is_asked) return take_first_to_pass(selection, sample, error);
  /* That of stored results explains only a choice that would not be made without it. */
  bool explains = *precedent->driver || precedent->strategy != selection->strategy;
  *is_bound = selection_take(selection, precedent->strategy, error);
  if (!*is_bound) return error->kind == ERROR_INPUT && take_first_to_pass(selection, sample, error);
  if (explains) memcpy(selection->reason, precedent->reason, sizeof selection->reason);
  selection->has_late_fault = false;
  return follow(selection, sample, precedent, error);
}

/* Up to `most` of them; release their values. */
static InstanceSample instances_of_program(const Problem *problem, const Batch *batch,
                                           unsigned program, size_t most) {
  size_t columns = problem->varied_count, count = 0;
  double *values = allocate(most, columns * sizeof *values);
  for (size_t i = 0; i < batch->count && count < most; i++) {
    if (batch->programs[i] != program) continue;
    for (size_t k = 0; k < columns; k++)
      values[count * columns + k] = batch->values[i * columns + k];
    count++;
  }
  return (InstanceSample){values, .count = count};
}

static bool check_late(CheckedEngine *own, const Batch *batch, unsigned program, Error *error) {
  Selection *selection = own->selection;
  if (selection->has_late_fault)
    return selection_fail(selection, &selection->late_discrepancy, error);
  CheckRequest request = request_for(own, instances_of_program(own->problem, batch, program, 127));
  request.sample.total = fmax(selection->total, (double)batch->count);
  CheckOutcome outcome;
  bool ok = self_check_program(&request, program, &outcome, error);
  release((double *)request.sample.values);
  if (!ok) return false;
  if (outcome.verdict != CHECK_WRONG) {
    own->checked |= 1U << program;
    return true;
  }
  condemn(selection, selection->strategy);
  selection->has_late_fault = true;
  snprintf(selection->late_discrepancy.text, sizeof selection->late_discrepancy.text, "%s%.200s",
           program ? "in a stiff instance, " : "", outcome.discrepancy.text);
  return selection_fail(selection, &selection->late_discrepancy, error);
}

static void unlock(void *lock) { pthread_mutex_unlock(lock); }

bool review_batch(void *checked_engine, const Batch *batch, Error *error) {
  CheckedEngine *own = checked_engine;
  pthread_mutex_t *lock = &own->selection->reviewing;
  bool ok = true;
  for (unsigned program = 0; ok && program < MOST_PROGRAMS_OF_ENGINE; program++) {
    if (own->checked & 1U << program || !memchr(batch->programs, (int)program, batch->count))
      continue;
    pthread_mutex_lock(lock);
    IF_OUT_OF_MEMORY(unlock, lock);
    ok = own->checked & 1U << program || check_late(own, batch, program, error);
    unlock(lock);
  }
  return ok;
}

bool selection_fall_back(Selection *selection) {
  if (!selection->has_late_fault || !(selection->usual.able & ~selection->wrong)) return false;
  selection_reject(selection, selection->strategy, &selection->late_discrepancy);
  return true;
}
