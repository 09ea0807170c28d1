#include "engine/choice.h"

#include "base/option_names.h"
#include "device/barriers.h"
#include "engine/slow_f64.h"
#include "engine/target.h"
#include "engine/tuning.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BLAS_CLASSES = 256 };

static OptionName tuning_command(void) { return option_of_command("bench", "tune"); }

static void note_slow_doubles(const DeviceInfo *device, Notes *notes) {
  double gain = tuning_single_gain(device), peak_gain = known_peak_gain(device);
  OptionName single = option_value("precision", "f32");
  if (gain > SLOW_F64_GAIN)
    notes_add(notes, NOTE_INFO, "f64 is slow on %s: %s found %s %.0f times as fast", device->name,
              tuning_command().text, single.text, gain);
  else if (gain == 0 && peak_gain > SLOW_F64_GAIN)
    notes_add(notes, NOTE_INFO,
              "%s does f32 arithmetic %.0f times as fast as f64, so %s may gain up to that much, "
              "at errors near 1e-4",
              device->name, peak_gain, single.text);
  else if (gain == 0 && is_consumer_card(device))
    notes_add(notes, NOTE_INFO,
              "cards like %s do f32 arithmetic 16 to 64 times as fast as f64, so %s "
              "may gain up to that much, at errors near 1e-4; %s measures it",
              device->name, single.text, tuning_command().text);
}

/* Single precision is scaled for one typical instance, and products of far smaller values vanish.
 */
static void warn_of_wide_ranges(const Problem *problem, Notes *notes) {
  for (size_t column = 0; column < problem->varied_count; column++) {
    const Parameter *parameter = &problem->parameters[problem->varied[column]];
    if (parameter->low > 0 && parameter->high > 1e16 * parameter->low)
      notes_add(notes, NOTE_WARNING,
                "%s spans %.0f decades, which f32 may not hold: check the ends of its range with "
                "%s",
                parameter->name, log10(parameter->high) - log10(parameter->low),
                option_value("precision", "f64").text);
  }
}

bool choose_precision(EnginePlan *plan, const Problem *problem, const DeviceInfo *device,
                      Precision asked, Notes *notes, Error *error) {
  if (asked == PRECISION_F64 && !device->has_f64)
    return fail_input(error, "%s has no f64; use %s, or another %s", device->name,
                      option_value("precision", "f32").text, option_name("device").text);
  plan->precision = asked ? asked : device->has_f64 ? PRECISION_F64 : PRECISION_F32;
  if (!asked && !device->has_f64)
    notes_add(notes, NOTE_INFO, "%s has no f64, so the precision is f32", device->name);
  if (plan->precision == PRECISION_F64) note_slow_doubles(device, notes);
  if (plan->precision == PRECISION_F32) warn_of_wide_ranges(problem, notes);

  plan->solver = problem->solver;
  const struct {
    const char *name;
    double *value, least;
  } tolerances[] = {{"rtol", &plan->solver.rtol, LEAST_RTOL[plan->precision]},
                    {"atol", &plan->solver.atol, LEAST_ATOL[plan->precision]}};
  for (size_t i = 0; i < COUNT_OF(tolerances); i++) {
    if (*tolerances[i].value >= tolerances[i].least) continue;
    notes_add(notes, NOTE_INFO, "%s cannot reach %s = %g, so it was raised to %g",
              precision_name(plan->precision), tolerances[i].name, *tolerances[i].value,
              tolerances[i].least);
    *tolerances[i].value = tolerances[i].least;
  }
  return true;
}

PRINTF_LIKE(3) static bool decide(EnginePlan *plan, Strategy strategy, const char *reason, ...) {
  plan->strategy = strategy;
  va_list arguments;
  va_start(arguments, reason);
  vsnprintf(plan->reason, sizeof plan->reason, reason, arguments);
  va_end(arguments);
  return true;
}

/* The strategies that can run the system on the device, and those of them that may be the fastest.
 */
typedef struct {
  StrategySet able, promising;
} Candidates;

static Candidates candidates_for(const System *system, const DeviceInfo *device, bool single) {
  bool has_products = false, shares_products = false, is_cpu = device->kind == DEVICE_CPU;
  survey_products(system, &has_products, &shares_products);
  size_t classes = class_count(system);
  Candidates found = {set_of(STRATEGY_LANES) | set_of(STRATEGY_ITEMS), 0};
  if (is_cpu || !classes) found.promising |= set_of(STRATEGY_LANES);
  if (suits_items(system, single) || (!classes && !is_cpu))
    found.promising |= set_of(STRATEGY_ITEMS);
  if (device->max_group_size < 8 || !barriers_check(device, &(Error){0})) return found;
  found.able |= set_of(STRATEGY_GROUPS) | (has_products ? set_of(STRATEGY_BLAS) : 0);
  if (!classes || barriers_need_plain_build(device) || suits_span(system, device)) return found;
  found.promising |= set_of(STRATEGY_GROUPS);
  bool multiplies = has_products && !system->linear.holds && !system->steady;
  if (multiplies && shares_products && classes >= (is_cpu ? BLAS_CLASSES : BLAS_CLASSES / 4))
    found.promising |= set_of(STRATEGY_BLAS);
  return found;
}

static bool follow_rule(EnginePlan *plan, const System *system, const DeviceInfo *device,
                        Candidates candidates) {
  size_t classes = class_count(system);
  if (device->max_group_size < 8)
    return decide(plan, STRATEGY_LANES, "the device has no work-groups to speak of");
  if (!classes)
    return decide(plan, device->kind == DEVICE_CPU ? STRATEGY_LANES : STRATEGY_ITEMS,
                  "the model has no classes to share out");
  if (suits_span(system, device))
    return decide(plan, STRATEGY_LANES, "the grid is large, so its classes fill the SIMD lanes");
  StrategySet eligible =
      candidates.promising | set_of(STRATEGY_LANES) | (candidates.able & set_of(STRATEGY_GROUPS));
  Strategy measured = tuning_best(device, plan->precision, classes, eligible);
  if (measured)
    return decide(plan, measured, "it was fastest at this size in %s", tuning_command().text);
  if (device->kind == DEVICE_CPU && device->width_f32 < 2 &&
      candidates.able & set_of(STRATEGY_GROUPS))
    return decide(plan, STRATEGY_GROUPS, "the driver has no vector types, but joins work-items");
  if (device->kind == DEVICE_CPU)
    return decide(plan, STRATEGY_LANES, "the device is a CPU, where an instance fills a SIMD lane");
  if (candidates.promising & set_of(STRATEGY_BLAS) && classes >= BLAS_CLASSES)
    return decide(plan, STRATEGY_BLAS, "the instances share large matrices, which suits GEMM");
  if (candidates.promising & set_of(STRATEGY_ITEMS))
    return decide(plan, STRATEGY_ITEMS, "the device is a GPU, and an instance fits a work-item");
  return decide(plan, STRATEGY_GROUPS, "the device is a GPU, where a class fills a work-item");
}

bool choose_strategy(EnginePlan *plan, const System *system, const DeviceInfo *device,
                     Strategy asked, Error *error) {
  bool has_products = false, shares_products = false;
  survey_products(system, &has_products, &shares_products);
  if (asked == STRATEGY_BLAS && !has_products)
    return fail_input(error, "the strategy blas needs a model with aggregation or breakage in "
                             "continuous time, as a dense matrix; use lanes, groups or auto");
  if (strategy_has_barriers(asked) && device->max_group_size < 8)
    return fail_input(error, "%s allows only %zu work-items in a group, too few for %s; use lanes",
                      device->name, device->max_group_size, strategy_name(asked));
  if (strategy_has_barriers(asked) && !barriers_check(device, error)) return false;
  if (asked) return decide(plan, asked, "as asked");

  Candidates candidates = candidates_for(system, device, plan->precision == PRECISION_F32);
  plan->able = candidates.able;
  plan->promising = candidates.promising;
  plan->untimed = candidates.promising & ~tuning_timed(device, plan->precision);
  return follow_rule(plan, system, device, candidates);
}
