#include "evaluate/selection_state.h"

#include "base/context.h"
#include "engine/device_records.h"

#include <math.h>
#include <stdio.h>

void selection_recall(Selection *selection) {
  selection->subject = source_of_engine(selection->engines[0].engine);
  selection->engines[0].source = selection->subject;
  json_t *record = device_record_read(&selection->device, "strategy", selection->subject.hex);
  const char *fastest = "", *timings = "";
  int wrong = 0;
  if (json_unpack(record, "{ss ss si}", "fastest", &fastest, "timings", &timings, "wrong",
                  &wrong) == 0) {
    selection->fastest = strategy_named(fastest);
    selection->wrong = (StrategySet)wrong;
    snprintf(selection->timings, sizeof selection->timings, "%s", timings);
  }
  json_decref(record);
}

void selection_remember(const Selection *selection) {
  if (selection->is_asked) return;
  json_t *record = json_pack("{ss ss si}", "fastest", strategy_name(selection->fastest), "timings",
                             selection->timings, "wrong", (int)selection->wrong);
  device_record_keep(&selection->device, "strategy", selection->subject.hex, record);
  json_decref(record);
}

/* The engines that were open stay so if the first of the new ones does not open. */
bool selection_open_engines(Selection *selection, EngineOptions options, Error *error) {
  for (size_t i = 0; i < selection->problem_count; i++) {
    Engine *engine =
        engine_open(&selection->problems[i], &selection->device, options, selection->notes, error);
    if (!engine) return false;
    if (i == 0) selection->strategy = STRATEGY_AUTO;
    engine_close(selection->engines[i].engine);
    CheckedEngine *own = &selection->engines[i];
    *own = (CheckedEngine){selection, &selection->problems[i], .engine = engine};
    engine_use_cores(engine, selection->cores);
    engine_use_reviewer(engine, (BatchReviewer){selection->review, own});
    options = (EngineOptions){engine_plan(engine)->precision, engine_plan(engine)->strategy};
  }
  selection->strategy = options.strategy;
  return true;
}

static void explain(Selection *selection) {
  char *reason = selection->reason;
  size_t size = sizeof selection->reason;
  Strategy preferred = selection->fastest ? selection->fastest : selection->usual.strategy;
  if (selection->strategy == selection->fastest)
    snprintf(reason, size, "%s", selection->timings);
  else if (selection->strategy == preferred)
    snprintf(reason, size, "%s", selection->usual.reason);
  else if (selection->wrong & set_of(preferred))
    snprintf(reason, size, "%s has given wrong results for this model on this driver",
             strategy_name(preferred));
  else
    snprintf(reason, size, "%s does not fit the device", strategy_name(preferred));
}

bool selection_take(Selection *selection, Strategy strategy, Error *error) {
  if (strategy != selection->strategy &&
      !selection_open_engines(selection, (EngineOptions){selection->usual.precision, strategy},
                              error))
    return false;
  explain(selection);
  return true;
}

/* Takes the best strategy outside the set that fits the device, if there is one. */
bool selection_take_best(Selection *selection, StrategySet excluded, bool *found, Error *error) {
  const EnginePlan *usual = &selection->usual;
  bool is_cpu = selection->device.kind == DEVICE_CPU;
  const StrategySet ranks[] = {
      set_of(selection->fastest), set_of(usual->strategy), usual->promising,
      usual->able & set_of(is_cpu ? STRATEGY_LANES : STRATEGY_GROUPS), usual->able};
  *found = false;
  for (size_t i = 0; i < COUNT_OF(ranks); i++)
    for (Strategy strategy = STRATEGY_LANES; strategy <= STRATEGY_BLAS && !*found; strategy++) {
      if (!(ranks[i] & ~excluded & set_of(strategy))) continue;
      *found = selection_take(selection, strategy, error);
      if (!*found && error->kind != ERROR_INPUT) return false;
      excluded |= set_of(strategy);
    }
  return *found || selection_take(selection, usual->strategy, error);
}

/* Enough to fill every lane a few times over; a large model fills a device with few instances. */
size_t selection_fill(const Selection *selection) {
  const DeviceInfo *device = &selection->device;
  const EnginePlan *plan = &selection->usual;
  unsigned width = plan->precision == PRECISION_F32 ? device->width_f32 : device->width_f64;
  double per_unit = device->kind == DEVICE_CPU ? 4.0 * width : 256;
  per_unit = fmax(1, per_unit * fmin(1, 512 / fmax(1, (double)plan->equations)));
  return (size_t)fmax(1, per_unit * device->compute_units);
}
