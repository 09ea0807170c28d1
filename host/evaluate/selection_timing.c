#include "evaluate/selection_state.h"

#include "base/context.h"
#include "evaluate/stopwatch.h"

#include <math.h>
#include <stdio.h>

static const double CLEARLY_FASTER = 1.1;

/* Returns their number. */
static size_t list_rivals(const Selection *selection, Strategy *rivals) {
  size_t count = 0;
  StrategySet open = selection->usual.untimed & ~selection->wrong & ~set_of(selection->strategy);
  for (Strategy rival = STRATEGY_LANES; !selection->fastest && rival <= STRATEGY_BLAS; rival++)
    if (open & set_of(rival)) rivals[count++] = rival;
  return count;
}

/* With a team to each instance, far fewer of them fill a card. */
static Stopwatch stopwatch_for(const Selection *selection, InstanceSample sample,
                               Strategy *rivals) {
  const size_t teams_per_unit = 16;
  Stopwatch watch = {selection->problems, &selection->device, sample, selection_fill(selection),
                     .rivals = list_rivals(selection, rivals)};
  bool all_have_teams = strategy_has_barriers(selection->strategy);
  for (size_t i = 0; i < watch.rivals; i++) all_have_teams &= strategy_has_barriers(rivals[i]);
  if (all_have_teams && selection->device.compute_units &&
      watch.fill > teams_per_unit * selection->device.compute_units)
    watch.fill = teams_per_unit * selection->device.compute_units;
  return watch;
}

void selection_list_rivals(const Selection *selection, double instances, Text *names) {
  Strategy rivals[STRATEGY_BLAS];
  Stopwatch watch = stopwatch_for(selection, (InstanceSample){.share_to_time = instances}, rivals);
  for (size_t i = 0; stopwatch_is_affordable(&watch) && i < watch.rivals; i++)
    text_printf(names, "%s%s", i ? " and " : "", strategy_name(rivals[i]));
}

static void close_engine(void *engine) { engine_close(engine); }

/* A rival that does not fit, build or run has no speed. */
static bool time_rival(Selection *selection, Stopwatch *watch, Strategy rival, double *speed,
                       Error *error) {
  Error failure = {0};
  Engine *engine = engine_open(selection->problems, &selection->device,
                               (EngineOptions){selection->usual.precision, rival}, NULL, &failure);
  IF_OUT_OF_MEMORY(close_engine, engine);
  if (!engine || !stopwatch_time_rival(watch, engine, speed, &failure)) *speed = 0;
  engine_close(engine);
  return may_go_on(error);
}

static void describe_timings(Selection *selection, const double *speeds, Strategy fastest) {
  Text text = {0};
  text_printf(&text, "timed on this model, it solved %.3g instances a second", speeds[fastest]);
  for (Strategy other = STRATEGY_LANES; other <= STRATEGY_BLAS; other++)
    if (other != fastest && speeds[other] > 0)
      text_printf(&text, ", and %s %.3g", strategy_name(other), speeds[other]);
  snprintf(selection->timings, sizeof selection->timings, "%s", text.data);
  text_free(&text);
}

/* The present strategy has passed the check, and one that is clearly faster has to as well. */
static bool take_fastest(Selection *selection, InstanceSample sample, double *speeds,
                         Error *error) {
  Strategy present = selection->strategy, best = present;
  for (bool is_right = false; !is_right;) {
    best = present;
    for (Strategy other = STRATEGY_LANES; other <= STRATEGY_BLAS; other++)
      if (speeds[other] > fmax(speeds[best], CLEARLY_FASTER * speeds[present])) best = other;
    CheckOutcome outcome = {.verdict = selection->verdict};
    if (best != selection->strategy && !(selection_take(selection, best, error) &&
                                         selection_check(selection, sample, &outcome, error)))
      return false;
    if (best == present && outcome.verdict == CHECK_WRONG)
      return selection_fail(selection, &outcome.discrepancy, error);
    is_right =
        best == present || (outcome.verdict != CHECK_WRONG && outcome.verdict != CHECK_NO_VALUES);
    if (is_right) continue;
    selection_reject(selection, best, &outcome.discrepancy);
    speeds[best] = 0;
  }
  selection->fastest = best;
  describe_timings(selection, speeds, best);
  selection_remember(selection);
  return selection_take(selection, best, error);
}

bool selection_time_if_long(Selection *selection, InstanceSample sample, Error *error) {
  Strategy rivals[STRATEGY_BLAS];
  Stopwatch watch = stopwatch_for(selection, sample, rivals);
  if (!stopwatch_is_affordable(&watch)) return true;
  double speeds[STRATEGY_BLAS + 1] = {0}, *own = &speeds[selection->strategy];
  bool ok = stopwatch_time_first(&watch, selection->engines[0].engine, own, error);
  if (ok && *own > 0) report_progress((Progress){"timing the strategies", .seconds_left = NAN});
  for (size_t i = 0; ok && *own > 0 && i < watch.rivals; i++)
    ok = time_rival(selection, &watch, rivals[i], &speeds[rivals[i]], error);
  arena_free(&watch.arena);
  return ok && (*own == 0 || take_fastest(selection, sample, speeds, error));
}
